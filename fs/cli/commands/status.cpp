#include "fs/cli/commands/command.h"
#include "fs/cli/views/status_text.h"
#include "fs/control/client.h"

namespace mostfs {
namespace {

Status run_status(const Invocation& invocation) {
  TRY_ASSIGN(const StatusReport report, ask_for_status(invocation.operands[0]));
  if (invocation.flags.contains("--json")) return print_output(to_json(report).pretty());
  return print_output(status_text(report));
}

}  // namespace

Command status_command() {
  return {.name = "status",
          .summary = "Show space, load, and what the tuner is doing",
          .operands = {volume_operand()},
          .flags = {json_flag()},
          .details =
              "Examples:\n"
              "  mostfs status /mnt\n"
              "  mostfs status /mnt --json | jq .devices.capacity.latency_us",
          .run = run_status};
}

}  // namespace mostfs
