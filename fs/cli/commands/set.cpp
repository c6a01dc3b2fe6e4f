#include <fmt/core.h>

#include <span>

#include "extent/runtime/log.h"
#include "fs/cli/commands/command.h"
#include "fs/control/client.h"
#include "fs/options/options.h"

namespace mostfs {
namespace {

Status print_option_values(const Json& values) {
  std::string text;
  for (const Json& value : values.children()) {
    text += printable(value.key() + "=" + value.text()) + "\n";
  }
  return print_output(text);
}

Status run_set(const Invocation& invocation) {
  const std::string& path = invocation.operands[0];
  if (invocation.operands.size() == 1) {
    TRY_ASSIGN(const Json status, ask_daemon(path, {"status"}));
    return print_option_values(status["options"]);
  }
  ControlRequest request{"set"};
  for (const std::string& change : std::span(invocation.operands).subspan(1)) {
    const size_t equals = change.find('=');
    if (equals == std::string::npos) {
      return Error(Errc::invalid,
                   fmt::format("'{}' is not KEY=VALUE, such as offload_max=50%", change));
    }
    request.arguments.add(change.substr(0, equals), change.substr(equals + 1));
  }
  TRY_ASSIGN(const Json values, ask_daemon(path, request));
  return print_option_values(values);
}

}  // namespace

Command set_command() {
  return {
      .name = "set",
      .summary = "Change options until the volume is unmounted, or list them",
      .operands = {volume_operand(),
                   {"KEY=VALUE", "Changes; all are made, or none", Command::Operand::Count::any}},
      .details = "Keys:\n" + live_options_help() +
                 "\nExamples:\n"
                 "  mostfs set /mnt\n"
                 "  mostfs set /mnt offload_max=50% migrate_rate=20M",
      .run = run_set};
}

}  // namespace mostfs
