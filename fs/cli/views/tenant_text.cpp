#include "fs/cli/views/tenant_text.h"

#include <fmt/core.h>

#include "extent/runtime/log.h"
#include "fs/cli/views/status_text.h"

namespace mostfs {
namespace {

constexpr std::string_view kTenantRow = "{:>6} {:>5} {:>8} {:>5} {:>5} {:>7} {:>8} {:>5}  {}\n";

std::string share_text(double share) {
  return fmt::format("{:.0f}%", share * 100);
}

}  // namespace

std::string tenant_table(const StatusReport& report) {
  if (report.tenants.empty()) return {};
  const std::string sharing = report.option("sharing");
  std::string text = headed_lines(
      "Sharing", sharing == "off" ? "off: tenants are neither measured nor throttled" : sharing);
  text += fmt::format(kTenantRow, "Weight", "Limit", "Target", "Perf", "Cap", "Allowed", "P99",
                      "Slow", "Tenant");
  for (const TenantStatus& tenant : report.tenants) {
    text += fmt::format(
        kTenantRow, tenant.weight, tenant.limit > 0 ? share_text(tenant.limit) : "-",
        latency_text(tenant.p99_target), share_text(tenant.performance_share),
        share_text(tenant.capacity_share), share_text(tenant.allowed_share),
        latency_text(tenant.p99),
        tenant.slowdown > 0 ? fmt::format("{:.2f}", tenant.slowdown) : "-",
        printable(tenant.name) + (tenant.target_unreachable ? "  TARGET CANNOT BE MET" : ""));
  }
  return text;
}

}  // namespace mostfs
