#include "tuner/policies.h"

#include <algorithm>
#include <array>

#include "placement/policies/migrating.h"
#include "placement/policies/mirroring.h"
#include "placement/policies/netcas.h"
#include "placement/policies/spilling.h"
#include "placement/policies/striping.h"
#include "placement/policies/tiering.h"
#include "tuner/controllers/batman.h"
#include "tuner/controllers/colloid.h"
#include "tuner/controllers/equal_latency.h"
#include "tuner/controllers/netcas.h"
#include "tuner/controllers/orthus.h"
#include "tuner/controllers/throughput.h"
#include "tuner/controllers/unbalanced.h"

namespace mostfs {
namespace {

template <class ThePolicy, class TheController>
constexpr PolicyEntry policy_entry(std::string_view policy, std::string_view balance = {}) {
  return {policy, balance,
          [](PlacementState& state) -> std::unique_ptr<Policy> {
            return std::make_unique<ThePolicy>(state);
          },
          []() -> std::unique_ptr<Controller> { return std::make_unique<TheController>(); }};
}

constexpr std::array kPolicies = {
    policy_entry<SpillingPolicy, ThroughputController>("most", "throughput"),
    policy_entry<MostPolicy, EqualLatencyController>("most", "equal-latency"),
    policy_entry<TieringPolicy, UnbalancedController>("tiering"),
    policy_entry<StripingPolicy, UnbalancedController>("striping"),
    policy_entry<MirroringPolicy, EqualLatencyController>("mirroring"),
    policy_entry<MigratingPolicy, BatmanController>("batman"),
    policy_entry<MigratingPolicy, ColloidController>("colloid"),
    policy_entry<CachingPolicy, UnbalancedController>("caching"),
    policy_entry<CachingPolicy, OrthusController>("orthus"),
    policy_entry<NetcasPolicy, NetcasController>("netcas"),
};

std::vector<std::string_view> distinct_names(std::string_view PolicyEntry::* field) {
  std::vector<std::string_view> names;
  for (const PolicyEntry& entry : kPolicies) {
    const std::string_view name = entry.*field;
    if (!name.empty() && std::ranges::count(names, name) == 0) names.push_back(name);
  }
  return names;
}

}  // namespace

const PolicyEntry& policy_for(const PlacementSettings& settings) {
  const auto* const found = std::ranges::find_if(kPolicies, [&](const PolicyEntry& entry) {
    return entry.policy == settings.policy &&
           (entry.balance.empty() || entry.balance == settings.balance);
  });
  INVARIANT(found != kPolicies.end());
  return *found;
}

std::vector<std::string_view> policy_names() {
  return distinct_names(&PolicyEntry::policy);
}

std::vector<std::string_view> balance_names() {
  return distinct_names(&PolicyEntry::balance);
}

}  // namespace mostfs
