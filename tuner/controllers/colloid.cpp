#include "tuner/controllers/colloid.h"

namespace mostfs {
namespace {

using Variant = PlacementSettings::Colloid;

// Like a block layer's counters, these include requests that waited behind a migration.
LatencySum requests_seen(const LoadSample& load, Variant variant) {
  const LatencySum& seen = variant == Variant::plain ? load.foreground_reads : load.foreground;
  if (load.foreground.count > 0) return seen;
  LatencySum probes;
  for (const UndisturbedLoad& kind : load.undisturbed) probes = probes + kind.all;
  return probes;
}

}  // namespace

Guidance ColloidController::decide(const Measurements& measurements, const Latencies& latencies) {
  const Variant variant = measurements.settings.colloid;
  const double tolerance = variant == Variant::plus_plus ? 0.2 : 0.05;
  const double smoothing = variant == Variant::plus_plus ? 0.01 : 0.5;

  PerTier<LatencySum> seen;
  for (const Tier tier : kTiers) {
    seen[tier] = requests_seen(measurements.load[tier], variant);
    if (seen[tier].count == 0) continue;
    seconds_[tier] +=
        (seconds_[tier] == 0 ? 1 : smoothing) * (seen[tier].mean_seconds() - seconds_[tier]);
  }
  Guidance guidance{.migration = Migration::to_performance,
                    .shift = 1,
                    .probe_bytes = latencies.probe_bytes,
                    .activity = "promoting hot data: the performance device answers faster"};
  if (seen.performance.count == 0 || seconds_.capacity == 0) return guidance;

  const auto [performance, capacity] = seconds_;
  if (std::abs(performance - capacity) < tolerance * performance) {
    guidance.migration = Migration::none;
    guidance.activity = "balanced: both devices answer equally fast";
    return guidance;
  }
  const double share = static_cast<double>(seen.performance.count) /
                       static_cast<double>(seen.performance.count + seen.capacity.count);
  guidance.shift = shift_for(share, performance < capacity ? Tier::performance : Tier::capacity);
  if (performance > capacity) {
    guidance.migration = Migration::to_capacity;
    guidance.activity = "demoting hot data: the performance device answers more slowly";
  }
  return guidance;
}

// Returns the share of requests to move. This is a binary search for the share at which the
// latencies are equal, and it starts again if its bounds meet while they still differ.
double ColloidController::shift_for(double share, Tier faster) {
  constexpr double kResolution = 0.01;
  const bool performance_is_faster = faster == Tier::performance;
  (performance_is_faster ? low_share_ : high_share_) = share;
  if (high_share_ < low_share_ + kResolution) {
    performance_is_faster ? high_share_ = 1 : low_share_ = 0;
  }
  return std::abs((low_share_ + high_share_) / 2 - share);
}

}  // namespace mostfs
