#include "tuner/curve_learner.h"

#include <algorithm>
#include <utility>

namespace mostfs {
namespace {

// Less inflation than this may be noise.
constexpr double kQueueingInflation = 1.1;
constexpr double kFullInflation = 1.5;

// A device whose idle latency changes by this factor is, in effect, another device.
constexpr double kChangedDevice = 1.5;

// A sample counts as at most this multiple of the known idle latency, so that one request that
// meets a stall cannot distort it.
constexpr double kMostRise = 4;

// The more requests a sample has, the more it counts against what is known.
void blend(double& known, double sample, uint64_t count, double inertia) {
  const auto weight = static_cast<double>(count);
  known += (sample - known) * weight / (weight + inertia);
}

}  // namespace

void CurveLearner::learn(const LoadSample& sample, size_t size) {
  LatencySum all;
  double idle_total = 0;
  double depth_sum = 0;
  for (size_t kind = 0; kind < kRequestKinds; ++kind) {
    const UndisturbedLoad& load = sample.undisturbed[kind];
    if (load.all.count == 0) continue;
    learn_idle_latency(kind, load);
    all = all + load.all;
    idle_total += idle_seconds_[kind] * static_cast<double>(load.all.count);
    depth_sum += static_cast<double>(load.depth_sum);
  }
  inflation_ = idle_total > 0 ? std::max(in_seconds(all.total) / idle_total, 1.0) : 1;
  has_slowed_ = false;
  if (all.count > 0) learn_knee(size, depth_sum / static_cast<double>(all.count));
}

std::optional<double> CurveLearner::idle_seconds(const RequestMix& mix, size_t size) const {
  const double of_main_size = idle_seconds_of(size);
  if (of_main_size == 0) return std::nullopt;
  double seconds = 0;
  for (size_t kind = 0; kind < kRequestKinds; ++kind) {
    const double known = idle_seconds_of(kind);
    seconds += mix[kind] * (known > 0 ? known : of_main_size);
  }
  return seconds;
}

std::optional<double> CurveLearner::knee(size_t size) const {
  const double highest = std::ranges::max(knees_[size].recent);
  return highest > 0 ? std::optional(highest) : std::nullopt;
}

void CurveLearner::learn_idle_latency(size_t kind, const UndisturbedLoad& load) {
  double& idle = idle_seconds_[kind];
  const double mean = load.all.mean_seconds();
  if (idle == 0) {
    const double like = idle_seconds_of(kind);
    idle = like > 0 ? like : mean;
    if (load.alone.count > 0) idle = load.alone.mean_seconds();
  } else if (load.alone.count > 0) {
    blend(idle, std::min(load.alone.mean_seconds(), kMostRise * idle), load.alone.count, 2);
  }
  if (mean < idle) blend(idle, mean, load.all.count, 16);
}

void CurveLearner::learn_knee(size_t size, double depth) {
  Knee& knee = knees_[size];
  const double idle = idle_seconds_of(size);
  if (idle > knee.idle_seconds * kChangedDevice || idle * kChangedDevice < knee.idle_seconds) {
    knee = {.idle_seconds = idle};
  }
  const double believed = std::ranges::max(knee.recent);
  const double seen = std::max(depth / inflation_, 1.0);
  if (inflation_ >= kQueueingInflation && depth >= kQueueingInflation) {
    has_slowed_ = !knee.is_guess && seen < believed / 2;
    if (std::exchange(knee.is_guess, false)) knee.recent = {};
    std::shift_right(knee.recent.begin(), knee.recent.end(), 1);
    knee.recent.front() = seen;
    knee.full_intervals = inflation_ >= kFullInflation ? knee.full_intervals + 1 : 0;
    if (knee.full_intervals >= kRecentIntervals) knee.when_full = std::ranges::max(knee.recent);
  } else if (seen > std::max(believed * 1.05, 2.0)) {
    // It took more than was thought, and did not queue. Only a higher guess can find its knee.
    knee = {.recent = {2 * depth}, .idle_seconds = knee.idle_seconds};
  }
}

// Until a write has been timed, a read of its size stands in for it, and the other way round.
double CurveLearner::idle_seconds_of(size_t kind) const {
  const double own = idle_seconds_[kind];
  return own > 0 ? own : idle_seconds_[(kind + kSizeClasses) % kRequestKinds];
}

}  // namespace mostfs
