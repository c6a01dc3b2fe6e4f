#include "extent/runtime/log.h"
#include "fs/cli/commands/command.h"
#include "fs/cli/file_requests.h"

namespace mostfs {
namespace {

Status run_missing(const Invocation& invocation) {
  const bool exact = invocation.flags.contains("--null");
  return for_each_file(invocation.operands, "examined", [&](const WalkedFile& file) -> Status {
    TRY_ASSIGN(const Whereabouts bytes, locate_file(file));
    if (bytes.missing_bytes == 0) return success();
    return print_output(exact ? file.path + '\0' : printable(file.path) + '\n');
  });
}

}  // namespace

Command missing_command() {
  return {.name = "missing",
          .summary = "List the files that have lost data with a missing device",
          .operands = {trees_operand()},
          .flags = {{"--null", "Print names as they are, each ended by a NUL"}},
          .details =
              "It reads no file data.\n\n"
              "Example:\n"
              "  mount -t mostfs -o degraded,ro /dev/sda /mnt && mostfs missing /mnt",
          .run = run_missing};
}

}  // namespace mostfs
