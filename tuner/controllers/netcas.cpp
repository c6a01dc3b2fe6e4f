#include "tuner/controllers/netcas.h"

#include <limits>

namespace mostfs {
namespace {

// The paper gives no values for these. Its "epoch" is an interval of the tuner.
constexpr size_t kWindowEpochs = 5;
constexpr uint32_t kWarmupEpochs = 2 * kWindowEpochs;
constexpr uint32_t kEpochsPerProfileEntry = 3;
constexpr uint32_t kEpochsOfNewWorkload = 3;
constexpr double kCongestedPermil = 250;
constexpr double kRecoveredPermil = 150;
constexpr double kWarmHitRate = 0.8;

// Without a cap, the backend would get no requests by which its recovery could be seen.
constexpr double kMostDropPermil = 950;

double nearest_rate(const std::vector<ProfilePoint>& points, size_t size, int log_depth) {
  const auto distance = [&](const ProfilePoint& point) {
    return std::abs(static_cast<double>(size_class(point.request_bytes)) -
                    static_cast<double>(size)) +
           std::abs(std::log2(point.depth) - log_depth);
  };
  return std::ranges::min(points, {}, distance).reads_per_second;
}

}  // namespace

double congestion_score(const BackendMetrics& baseline, const BackendMetrics& now) {
  const double bandwidth_loss = 1 - now.bytes_per_second / baseline.bytes_per_second;
  const double latency_inflation = now.seconds / baseline.seconds - 1;
  return std::clamp(1000 * (0.5 * bandwidth_loss + 0.5 * latency_inflation), 0.0, 1000.0);
}

double split_ratio(const PerTier<double>& standalone_rates, double drop_permil) {
  const auto [cache, backend] = standalone_rates;
  return cache > 0 ? cache / (cache + backend * (1 - drop_permil / 1000)) : 1;
}

Guidance NetcasController::decide(const Measurements& measurements, const Latencies&) {
  recognise_workload(measurements);
  if (mode_ == Mode::no_table) return populate_table(measurements);

  monitor(measurements);
  const bool congested = mode_ == Mode::congestion;
  const double drop_permil = congested ? std::min(drop_permil_, kMostDropPermil) : 0;
  Guidance guidance{.offload_ratio = 1 - split_ratio(rates_, drop_permil),
                    .activity = "stable: splitting hits by the profile"};
  if (mode_ == Mode::warmup) guidance.activity = "warmup: learning how the backend answers";
  if (congested) guidance.activity = "congestion: sending fewer hits to the backend";
  return guidance;
}

void NetcasController::recognise_workload(const Measurements& measurements) {
  const double depth = measurements.depth(Tier::performance) + measurements.depth(Tier::capacity);
  if (depth == 0) return;
  const Workload workload{measurements.main_size(), std::lround(std::log2(std::max(depth, 1.0)))};
  unlike_epochs_ = workload == workload_ ? 0 : unlike_epochs_ + 1;
  if (workload_ && unlike_epochs_ < kEpochsOfNewWorkload) return;

  workload_ = workload;
  unlike_epochs_ = 0;
  const PerformanceProfile& profile = measurements.settings.profile;
  if (!profile.performance.empty() && !profile.capacity.empty()) {
    for (const Tier tier : kTiers) {
      table_[workload][tier] = nearest_rate(profile[tier], workload.first, workload.second);
    }
  }
  const auto entry = table_.find(workload);
  rates_ = entry == table_.end() ? PerTier<double>() : entry->second;
  enter(entry == table_.end() ? Mode::no_table : Mode::warmup);
}

// Without a profile, each device in turn gets all hits for a moment.
Guidance NetcasController::populate_table(const Measurements& measurements) {
  const auto [hits, misses] = measurements.cache;
  if (static_cast<double>(hits) <= kWarmHitRate * static_cast<double>(hits + misses)) {
    epochs_ = 0;
    return {.activity = "no table: waiting for enough cache hits to time the devices"};
  }
  const auto on_trial = [this] {
    return epochs_ <= kEpochsPerProfileEntry ? Tier::performance : Tier::capacity;
  };
  rates_[on_trial()] = std::max(rates_[on_trial()], measurements.rate(on_trial()));
  if (++epochs_ > 2 * kEpochsPerProfileEntry) {
    table_[*workload_] = rates_;
    enter(Mode::warmup);
  }
  return {.offload_ratio = on_trial() == Tier::capacity ? 1.0 : 0.0,
          .activity = "no table: timing each device alone"};
}

// The baselines are set during warmup only: a backend that has been relieved answers unusually
// fast.
void NetcasController::monitor(const Measurements& measurements) {
  const LoadSample& backend = measurements.load.capacity;
  if (backend.foreground.count == 0) return;
  ++epochs_;
  window_.push_back(
      {static_cast<double>(backend.foreground_bytes) / in_seconds(measurements.interval),
       backend.foreground.mean_seconds()});
  if (window_.size() <= kWindowEpochs) return;
  window_.pop_front();
  BackendMetrics now;
  for (const BackendMetrics& epoch : window_) {
    now.bytes_per_second += epoch.bytes_per_second / kWindowEpochs;
    now.seconds += epoch.seconds / kWindowEpochs;
  }
  if (mode_ == Mode::warmup) {
    baseline_.bytes_per_second = std::max(baseline_.bytes_per_second, now.bytes_per_second);
    baseline_.seconds = std::min(baseline_.seconds, now.seconds);
    if (epochs_ >= kWarmupEpochs) enter(Mode::stable);
    return;
  }
  drop_permil_ = congestion_score(baseline_, now);
  if (mode_ == Mode::stable && drop_permil_ > kCongestedPermil) enter(Mode::congestion);
  if (mode_ == Mode::congestion && drop_permil_ < kRecoveredPermil) enter(Mode::stable);
}

void NetcasController::enter(Mode mode) {
  mode_ = mode;
  epochs_ = 0;
  if (mode != Mode::warmup) return;
  window_.clear();
  baseline_ = {0, std::numeric_limits<double>::infinity()};
}

}  // namespace mostfs
