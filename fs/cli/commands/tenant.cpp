#include <fmt/core.h>
#include <sys/stat.h>

#include <filesystem>

#include "extent/runtime/log.h"
#include "fs/cli/commands/command.h"
#include "fs/cli/views/tenant_text.h"
#include "fs/control/client.h"

namespace mostfs {
namespace {

// Returns the path from the root of the volume, which does not depend on where that is mounted.
Result<std::string> path_within_volume(const std::string& directory) {
  std::error_code error;
  const std::filesystem::path whole = std::filesystem::canonical(directory, error);
  struct stat own{};
  if (error || ::stat(whole.c_str(), &own) != 0)
    return Error::from_errno(error ? error.value() : errno, directory);
  std::string within;
  struct stat above{};
  for (auto at = whole; at.has_relative_path() && ::stat(at.parent_path().c_str(), &above) == 0 &&
                        above.st_dev == own.st_dev;
       at = at.parent_path()) {
    within.insert(0, "/" + at.filename().string());
  }
  return within.empty() ? "/" : within;
}

Status set_tenant(const std::string& directory, const Invocation& invocation) {
  ControlRequest request{"set-tenant"};
  TRY_ASSIGN(const std::string name, path_within_volume(directory));
  request.arguments.add("name", name);
  for (const auto& [flag, value] : invocation.flags) request.arguments.add(flag.substr(2), value);
  TRY(ask_daemon(directory, request));
  TRY_ASSIGN(const StatusReport report, ask_for_status(directory));
  if (report.option("sharing") == "off") {
    log(Severity::warning,
        "the tenant is set, but has no effect while the option `sharing` is off");
  }
  return success();
}

Status list_tenants(const std::string& directory, const Invocation& invocation) {
  TRY_ASSIGN(const StatusReport report, ask_for_status(directory));
  if (invocation.flags.contains("--json")) return print_output(to_json(report)["tenants"].pretty());
  return print_output(report.tenants.empty() ? "There are no tenants.\n" : tenant_table(report));
}

Status run_tenant(const Invocation& invocation) {
  const std::string& action = invocation.operands[0];
  const std::string& directory = invocation.operands[1];
  if (action != "set" && action != "list" && action != "remove") {
    return Error(Errc::invalid, fmt::format("'{}' is not set, list or remove", action));
  }
  for (const auto& [flag, value] : invocation.flags) {
    if (action == (flag == "--json" ? "list" : "set")) continue;
    return Error(Errc::invalid, fmt::format("'tenant {}' does not take {}", action, flag));
  }
  if (action == "set") return set_tenant(directory, invocation);
  if (action == "list") return list_tenants(directory, invocation);
  TRY(ask_daemon(directory, {"remove-tenant"}));
  return success();
}

}  // namespace

Command tenant_command() {
  return {.name = "tenant",
          .summary = "Share the devices among directory trees",
          .operands = {{"ACTION", "set, list or remove"}, {"DIR", "The tenant's directory"}},
          .flags = {{"--weight", "Its weight under sharing=proportional; 1 by default", "N"},
                    {"--limit", "The most that it gets of each device's time; 0 for no limit",
                     "PERCENT"},
                    {"--p99", "Its latency target under sharing=qos; 0 for none", "TIME"},
                    json_flag()},
          .details =
              "Tenants have an effect only while the option `sharing` is not off.\n\n"
              "Examples:\n"
              "  mostfs tenant set /mnt/db --weight 3 --p99 2ms\n"
              "  mostfs tenant set /mnt/backups --limit 20\n"
              "  mostfs set /mnt sharing=qos\n"
              "  mostfs tenant list /mnt",
          .run = run_tenant};
}

}  // namespace mostfs
