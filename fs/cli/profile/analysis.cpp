#include "fs/cli/profile/analysis.h"

#include <algorithm>
#include <cmath>

namespace mostfs::profiling {
namespace {

constexpr double kKneeShare = 0.9;

// Interpolates linearly between the measured depths. Beyond the deepest, the rate stays level.
double rate_at(const Curve& curve, uint32_t depth) {
  uint32_t depth_below = 0;
  double rate_below = 0;
  for (const Sample& sample : curve) {
    if (depth <= sample.load.depth()) {
      const double way = 1.0 * (depth - depth_below) / (sample.load.depth() - depth_below);
      return std::lerp(rate_below, sample.per_second(), way);
    }
    depth_below = sample.load.depth();
    rate_below = sample.per_second();
  }
  return rate_below;
}

PairEstimate best_division(const Curve& performance, const Curve& capacity, uint32_t depth) {
  const double alone = rate_at(performance, depth);
  PairEstimate best{performance.front().load.request_bytes, depth, alone};
  for (uint32_t offloaded = 1; offloaded <= depth; ++offloaded) {
    const double offloaded_rate = rate_at(capacity, offloaded);
    const double rate = rate_at(performance, depth - offloaded) + offloaded_rate;
    if (rate <= best.per_second) continue;
    best = {best.request_bytes, depth, rate, rate / alone, offloaded_rate / rate};
  }
  return best;
}

}  // namespace

std::optional<Sample> knee_of(const Curve& curve) {
  const double best = std::ranges::max(curve, {}, &Sample::per_second).per_second();
  for (size_t i = 0; i + 1 < curve.size(); ++i) {
    if (curve[i].per_second() >= kKneeShare * best) return curve[i];
  }
  return std::nullopt;
}

std::vector<PairEstimate> estimate_pair(const Survey& performance, const Survey& capacity) {
  INVARIANT(performance.reads.size() == capacity.reads.size());
  std::vector<PairEstimate> estimates;
  for (size_t i = 0; i < performance.reads.size(); ++i) {
    const Curve& fast = performance.reads[i];
    const Curve& slow = capacity.reads[i];
    for (const Sample& sample : fast.size() >= slow.size() ? fast : slow) {
      estimates.push_back(best_division(fast, slow, sample.load.depth()));
    }
  }
  return estimates;
}

}  // namespace mostfs::profiling
