#include "fs/control/tenant_handlers.h"

#include <fmt/core.h>

#include "fs/control/protocol.h"
#include "fs/control/reports.h"
#include "fs/options/quantities.h"
#include "fs/volume.h"

namespace mostfs {
namespace {

using namespace std::chrono_literals;

// In JSON a byte of a name takes up to six, and the rest of a tenant less than 700.
constexpr size_t kTenantsPerReply = (kControlBytes - 256) / (6 * format::kMaxNameBytes + 700);

Error out_of_range(std::string_view flag, const Json& given, std::string_view allowed) {
  return {Errc::invalid,
          fmt::format("--{} cannot be '{}'; it takes {}", flag, given.text(), allowed)};
}

Result<TermsChange> parse_terms(const Json& arguments) {
  TermsChange change;
  if (const Json& given = arguments["weight"]; given.is_text()) {
    const Result<uint64_t> weight = parse_count(given.text());
    if (!weight.ok() || *weight < 1 || *weight > 10'000)
      return out_of_range("weight", given, "1 to 10000");
    change.weight = static_cast<uint32_t>(*weight);
  }
  if (const Json& given = arguments["limit"]; given.is_text()) {
    const Result<double> limit =
        parse_share(given.text().ends_with('%') ? given.text() : given.text() + "%");
    if (!limit.ok() || (*limit > 0 && *limit < 0.01)) {
      return out_of_range("limit", given, "a percentage from 1 to 100, or 0 for none");
    }
    change.limit = *limit;
  }
  if (const Json& given = arguments["p99"]; given.is_text()) {
    const Result<Duration> p99 = parse_duration(given.text());
    if (!p99.ok() || (*p99 > 0s && *p99 < 10us) || *p99 > 60s) {
      return out_of_range("p99", given, "a time from 10us to 60s, or 0 for none");
    }
    change.p99 = *p99;
  }
  return change;
}

}  // namespace

Task<Result<Json>> answer_tenants(ControlCall call) {
  CO_TRY_ASSIGN(const uint64_t first, parse_count(call.arguments["first"].text()));
  if (first == 0) CO_TRY(co_await call.volume.tenants().prune());
  const std::vector<TenantStatus> all = call.volume.tenants().status();
  Json some = Json::array();
  for (size_t i = first; i < all.size() && i - first < kTenantsPerReply; ++i)
    some.append(to_json(all[i]));
  Json reply = Json::object();
  reply.add("tenants", std::move(some));
  co_return reply;
}

Task<Result<Json>> answer_set_tenant(ControlCall call) {
  CO_TRY_ASSIGN(const TermsChange change, parse_terms(call.arguments));
  const std::string& name = call.arguments["name"].text();
  CO_TRY(co_await call.volume.tenants().set(call.inode, name, change));
  CO_TRY(co_await call.volume.names().sync());
  co_return Json::object();
}

Task<Result<Json>> answer_remove_tenant(ControlCall call) {
  CO_TRY(co_await call.volume.tenants().remove(call.inode));
  CO_TRY(co_await call.volume.names().sync());
  co_return Json::object();
}

}  // namespace mostfs
