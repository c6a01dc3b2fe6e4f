#include "fs/cli/commands/command.h"
#include "fs/cli/views/prometheus_text.h"
#include "fs/control/client.h"

namespace mostfs {
namespace {

Status run_metrics(const Invocation& invocation) {
  TRY_ASSIGN(const StatusReport report, ask_for_status(invocation.operands[0]));
  return print_output(prometheus_text(report));
}

}  // namespace

Command metrics_command() {
  return {.name = "metrics",
          .summary = "Print the status as Prometheus metrics",
          .operands = {volume_operand()},
          .details =
              "Example, in the textfile directory of node_exporter:\n"
              "  mostfs metrics /mnt > mnt.new && mv mnt.new mnt.prom",
          .run = run_metrics};
}

}  // namespace mostfs
