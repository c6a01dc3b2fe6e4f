#include "tuner/controllers/orthus.h"

#include <limits>

namespace mostfs {
namespace {

using Target = PlacementSettings::Target;

constexpr int kSteps = 50;  // load_admit moves in steps of 2%.
constexpr double kStableHitRateChange = 0.001;
constexpr double kLocalityChange = 0.05;
constexpr double kPenalty = -std::numeric_limits<double>::infinity();

// Rates the interval by the user's target. A higher score is better.
double score_of(const Measurements& measurements) {
  const auto& [performance, capacity] = measurements.load;
  if (measurements.settings.orthus_target == Target::throughput) {
    return static_cast<double>(performance.foreground_bytes + capacity.foreground_bytes) /
           in_seconds(measurements.interval);
  }
  if (measurements.settings.orthus_target == Target::latency) {
    return -(performance.foreground + capacity.foreground).mean_seconds();
  }
  LatencyHistogram both = performance.foreground_histogram;
  both += capacity.foreground_histogram;
  return -in_seconds(both.percentile(0.99));
}

}  // namespace

Guidance OrthusController::decide(const Measurements& measurements, const Latencies&) {
  const auto [hits, misses] = measurements.cache;
  const bool has_load =
      measurements.rate(Tier::performance) + measurements.rate(Tier::capacity) > 0;
  if (hits + misses > 0 && has_load) {
    const double hit_rate = static_cast<double>(hits) / static_cast<double>(hits + misses);
    data_admit_ ? improve_hit_rate(hit_rate) : adjust_load_admit(hit_rate, score_of(measurements));
  }
  if (data_admit_) return {.activity = "caching classically until the hit rate is stable"};
  return {.offload_ratio = std::clamp(steps_on_trial(), 0, kSteps) / double{kSteps},
          .admit_data = false,
          .activity = "searching for the best share of hits to send to the capacity device"};
}

void OrthusController::improve_hit_rate(double hit_rate) {
  if (std::abs(hit_rate - std::exchange(hit_rate_, hit_rate)) > kStableHitRateChange) return;
  data_admit_ = false;
  steps_ = 0;
  trial_ = 0;
}

void OrthusController::adjust_load_admit(double hit_rate, double score) {
  if (hit_rate < (1 - kLocalityChange) * hit_rate_) {
    data_admit_ = true;
    return;
  }
  scores_[trial_] = steps_on_trial() < 0 || steps_on_trial() > kSteps ? kPenalty : score;
  if (++trial_ < scores_.size()) return;
  trial_ = 0;
  steps_ += static_cast<int>(std::ranges::max_element(scores_) - scores_.begin()) - 1;
  if (steps_ == 0) data_admit_ = true;
}

int OrthusController::steps_on_trial() const {
  return steps_ + static_cast<int>(trial_) - 1;
}

}  // namespace mostfs
