#include "tuner/latency_estimator.h"

#include <limits>

namespace mostfs {
namespace {

// The weight of the newest sample. Less makes the offload ratio overshoot; more follows the noise.
constexpr double kSmoothingWeight = 0.5;

constexpr uint32_t kFreshIntervals = 5;

// A device with no more in flight than this has no queue that offloading could shorten.
constexpr double kQueueingDepth = 2;

bool is_obscured(const LoadSample& sample) {
  uint64_t undisturbed = 0;
  for (const UndisturbedLoad& load : sample.undisturbed) undisturbed += load.all.count;
  return undisturbed * 10 < sample.foreground.count;
}

}  // namespace

bool LatencyEstimator::Smoothed::is_fresh() const {
  return silent_intervals < kFreshIntervals;
}

void LatencyEstimator::Smoothed::update(const LatencySum& sample) {
  if (sample.count == 0) {
    if (is_fresh()) ++silent_intervals;
    return;
  }
  const double weight = is_fresh() ? kSmoothingWeight : 1;
  seconds += weight * (sample.mean_seconds() - seconds);
  silent_intervals = 0;
}

Latencies LatencyEstimator::update(const Measurements& measurements) {
  const PerTier<LoadSample>& load = measurements.load;
  for (const Tier tier : kTiers) all_sizes_[tier].update(load[tier].foreground);

  latest_.obscured = is_obscured(load.performance) || is_obscured(load.capacity);
  latest_.probe_bytes.reset();
  if (latest_.obscured) return latest_;
  for (const Tier tier : kTiers) {
    for (size_t size = 0; size < kSizeClasses; ++size) {
      classes_[tier][size].update(load[tier].undisturbed_of_size(size));
    }
  }
  latest_.seconds = compare(measurements);
  latest_.probe_bytes = probe_bytes(measurements);
  return latest_;
}

std::optional<uint64_t> LatencyEstimator::probe_bytes(const Measurements& measurements) const {
  if (measurements.depth(Tier::performance) <= kQueueingDepth) return std::nullopt;
  const size_t size = measurements.main_size();

  const LoadSample& capacity = measurements.load.capacity;
  const Duration at_best =
      *std::max_element(capacity.fastest_read.begin(), capacity.fastest_read.begin() + size + 1);
  const bool could_win = in_seconds(at_best) < classes_.performance[size].seconds;
  // A single request does not count as traffic, since it may be the last probe.
  if (!could_win || capacity.undisturbed_of_size(size).count > 1) return std::nullopt;
  return kBlockBytes << size;
}

Duration LatencyEstimator::overall(Tier tier) const {
  return std::chrono::duration_cast<Duration>(
      std::chrono::duration<double>(all_sizes_[tier].seconds));
}

// Weights both devices' latencies by the sizes that the performance device served, since those
// requests are what could be offloaded.
PerTier<double> LatencyEstimator::compare(const Measurements& measurements) const {
  PerTier<double> total;
  double requests = 0;
  for (size_t size = 0; size < kSizeClasses; ++size) {
    if (!classes_.capacity[size].is_fresh()) continue;
    const auto count =
        static_cast<double>(measurements.load.performance.undisturbed_of_size(size).count);
    for (const Tier tier : kTiers) total[tier] += count * classes_[tier][size].seconds;
    requests += count;
  }
  if (requests == 0) return {0, std::numeric_limits<double>::infinity()};
  return {total.performance / requests, total.capacity / requests};
}

}  // namespace mostfs
