// What the gate and the sharing controllers say to each other about a tenant.
#pragma once

#include <limits>
#include <map>

#include "extent/device/latency_histogram.h"
#include "extent/units.h"

namespace mostfs {

// `others` is everything that is in no tenant's tree.
enum class TenantId : uint16_t { others = 0 };

template <class T>
using PerTenant = std::map<TenantId, T>;

// The terms that the user has set for a tenant.
struct TenantTerms {
  uint32_t weight = 1;
  double limit = 0;  // A share of each device's time; 0 for none.
  Duration p99{};    // Zero for no target.
};

// What a tenant did in one interval.
struct TenantLoad {
  TenantTerms terms;
  PerTier<double> device_seconds;
  uint64_t bytes = 0;
  LatencyHistogram latencies;  // They include the time for which it was held.
};

constexpr double kUnthrottled = std::numeric_limits<double>::infinity();

// What a tenant may do in the next interval.
struct Allowance {
  double share = kUnthrottled;  // A share of each device's time; 0 pauses the tenant.

  // The gate does not use these. They are shown in the status.
  double slowdown = 0;
  bool target_is_unreachable = false;
};

}  // namespace mostfs
