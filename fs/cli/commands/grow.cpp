#include <fmt/core.h>

#include "fs/cli/commands/command.h"
#include "fs/control/client.h"
#include "fs/options/quantities.h"

namespace mostfs {
namespace {

Status run_grow(const Invocation& invocation) {
  TRY_ASSIGN(const Json gained, ask_daemon(invocation.operands[0], {"grow"}));
  std::string text;
  for (const Json& device : gained.children()) {
    if (device.count() == 0) continue;
    text +=
        fmt::format("the {} device has grown by {}\n", device.key(), rounded_size(device.count()));
  }
  return print_output(text.empty() ? "the volume already uses all of both devices\n" : text);
}

}  // namespace

Command grow_command() {
  return {.name = "grow",
          .summary = "Use the space that the devices have gained",
          .operands = {volume_operand()},
          .details =
              "A volume cannot shrink again.\n\n"
              "Examples:\n"
              "  lvextend -L +1T vg/slow && mostfs grow /mnt\n"
              "  truncate -s +10G slow.img && mostfs grow /mnt",
          .run = run_grow};
}

}  // namespace mostfs
