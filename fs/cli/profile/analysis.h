// Works out from measured curves at what depth a device is full, and what a second device adds.
#pragma once

#include <optional>

#include "fs/cli/profile/survey.h"

namespace mostfs::profiling {

// Returns the sample of least depth that reaches 90% of the curve's best rate. It returns nothing
// if that is the deepest measured, because the rate may then rise further.
std::optional<Sample> knee_of(const Curve& curve);

// Reads of data that both devices hold, with `depth` in flight and divided in the best way.
struct PairEstimate {
  uint64_t request_bytes = 0;
  uint32_t depth = 0;
  double per_second = 0;
  double gain = 1;  // A multiple of the performance device's rate alone.
  double offload_ratio = 0;
};

// Returns an estimate for each request size and each depth that either device was measured at. Both
// surveys must come from one plan.
std::vector<PairEstimate> estimate_pair(const Survey& performance, const Survey& capacity);

}  // namespace mostfs::profiling
