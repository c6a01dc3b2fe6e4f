#include "tuner/controllers/throughput.h"

namespace mostfs {
namespace {

// Until a knee is known, the performance device is trusted with everything, and the other with
// little.
constexpr PerTier<double> kAssumedKnees{1e6, 4};

// Data moves only if that is wanted for this many intervals in a row, and so not for a brief stall.
constexpr uint32_t kLastingIntervals = 3;

// A volume that has served no request for this long is idle.
constexpr Duration kIdleTime = std::chrono::seconds(3);

// With fewer requests than this in flight on average, the performance device needs no help.
constexpr double kBusyDepth = 0.5;

// Copying hides the devices' own latency, so after this long it pauses until that has been seen.
constexpr uint32_t kMostObscuredIntervals = 10;

// Between the two margins, routing alone keeps the balance, and nothing moves.
Migration migration_for(const PerTier<DeviceCurve>& curves, const PerTier<double>& depths) {
  constexpr double kMargin = 1.1;
  constexpr double kBusyInflation = 1.5;
  // One request at a time needs no balancing. If the performance device then seems to be the slower
  // one, only the data that it is given can correct that.
  constexpr double kLoneRequestDepth = 1.2;
  const auto [performance, capacity] = depths;
  if (performance + capacity < kLoneRequestDepth) return Migration::to_performance;
  if (better_device(curves, {performance * kMargin + 1, capacity / kMargin}) == Tier::performance) {
    return Migration::to_performance;
  }
  const bool has_unshed_load =
      better_device(curves, {performance / kMargin, capacity + 1}) == Tier::capacity;
  const bool has_room = curves.capacity.inflation(capacity) < kBusyInflation;
  return has_unshed_load && has_room ? Migration::enlarge_mirror : Migration::none;
}

std::string_view activity_of(Migration migration) {
  if (migration == Migration::to_performance) {
    return "keeping hot data on the performance device: it has room for the load";
  }
  return migration == Migration::enlarge_mirror
             ? "mirroring hot data: the performance device has load that it cannot shed"
             : "balanced: what would queue on the performance device goes to the capacity device";
}

// Says why nothing is offloaded.
std::string_view activity_of(CapacityTrial::Verdict verdict) {
  return verdict == CapacityTrial::Verdict::adds_too_little
             ? "keeping hot data on the performance device: offloading would gain nothing"
             : activity_of(Migration::to_performance);
}

}  // namespace

Guidance ThroughputController::decide(const Measurements& measurements,
                                      const Latencies& latencies) {
  const bool is_unused =
      measurements.rate(Tier::performance) + measurements.rate(Tier::capacity) == 0;
  idle_time_ = is_unused ? idle_time_ + measurements.interval : Duration::zero();
  if (idle_time_ >= kIdleTime) return while_idle();

  ++intervals_;
  obscured_intervals_ = latencies.obscured ? obscured_intervals_ + 1 : 0;
  if (!latencies.obscured) learn(measurements);
  trial_.update(measurements, situation(measurements));

  Guidance guidance;
  guidance.curves = usable_curves();
  ask_for_measurements(measurements, guidance);
  if (!guidance.curves) {
    guidance.migration = lasting(Migration::to_performance);
    guidance.activity = activity_of(trial_.verdict());
    return guidance;
  }
  guidance.migration =
      lasting(migration_for(*guidance.curves, {measurements.depth(Tier::performance),
                                               measurements.depth(Tier::capacity)}));
  guidance.activity = activity_of(guidance.migration);
  guidance.drain = device_to_drain();
  guidance.capacity_shares_load = queues_on_performance(measurements.depth(Tier::performance) +
                                                        measurements.depth(Tier::capacity));
  return guidance;
}

// A performance device that seemed to be the slower one was congested, as flash is by a flood of
// writes. Without load nothing would correct that belief, so it is given up. All else that has been
// learned stays, so that the next burst is balanced from its first request.
Guidance ThroughputController::while_idle() {
  trial_.note_idleness();
  const std::optional<PerTier<DeviceCurve>> curves = learned_curves();
  if (curves && better_device(*curves, {1, 1}) == Tier::capacity) learners_.performance = {};
  return {.curves = usable_curves(),
          .migration = lasting(Migration::to_performance),
          .activity = "idle: keeping hot data on the performance device"};
}

void ThroughputController::learn(const Measurements& measurements) {
  RequestMix counts{};
  double total = 0;
  for (size_t kind = 0; kind < kRequestKinds; ++kind) {
    for (const Tier tier : kTiers) {
      counts[kind] += static_cast<double>(measurements.load[tier].undisturbed[kind].all.count);
    }
    total += counts[kind];
  }
  if (total == 0) return;
  std::ranges::transform(counts, mix_.begin(), [total](double count) { return count / total; });
  size_ = measurements.main_size();
  for (const Tier tier : kTiers) learners_[tier].learn(measurements.load[tier], size_);
}

CapacityTrial::Situation ThroughputController::situation(const Measurements& measurements) const {
  const auto peak_rate = [&](Tier tier, std::optional<double> knee) -> std::optional<double> {
    const double idle_seconds = learners_[tier].idle_seconds(mix_, size_).value_or(0);
    return knee && idle_seconds > 0 ? std::optional(*knee / idle_seconds) : std::nullopt;
  };
  const std::optional<PerTier<DeviceCurve>> curves = learned_curves();
  const bool seems_slower = curves && better_device(*curves, {1, 1}) == Tier::capacity;
  // Help that is being given hides the need for it.
  const double depth = measurements.depth(Tier::performance) +
                       (usable_curves() ? measurements.depth(Tier::capacity) : 0);
  return {.size = size_,
          .wants_help = (seems_slower && depth >= kBusyDepth) || queues_on_performance(depth),
          .performance_peak =
              peak_rate(Tier::performance, learners_.performance.knee(size_)).value_or(0),
          .capacity_peak = peak_rate(Tier::capacity, learners_.capacity.knee_when_full(size_)),
          .capacity_idle_seconds = learners_.capacity.idle_read_seconds(size_)};
}

// The capacity device is probed only while the performance device queues, so that a disk that is
// not needed can sleep. Copying would spoil a trial, so that waits until the copying has paused.
void ThroughputController::ask_for_measurements(const Measurements& measurements,
                                                Guidance& guidance) {
  if (queues_on_performance(measurements.depth(Tier::performance)) &&
      measurements.load.capacity.foreground.count == 0) {
    guidance.probe_bytes = kBlockBytes << size_;
  }
  const std::optional<ReadBurst> burst = trial_.wanted_burst();
  if (burst && obscured_intervals_ == 0) {
    guidance.trial = burst;
    learners_.capacity.forget_knee(size_);
  }
  const bool may_offload =
      learned_curves() && trial_.verdict() != CapacityTrial::Verdict::adds_too_little;
  guidance.pause_copying = burst || (may_offload && obscured_intervals_ >= kMostObscuredIntervals);
}

std::optional<PerTier<DeviceCurve>> ThroughputController::learned_curves() const {
  PerTier<DeviceCurve> curves;
  for (const Tier tier : kTiers) {
    const std::optional<double> idle_seconds = learners_[tier].idle_seconds(mix_, size_);
    if (!idle_seconds || *idle_seconds == 0) return std::nullopt;
    curves[tier] = {*idle_seconds, learners_[tier].knee(size_).value_or(kAssumedKnees[tier])};
  }
  // Under little load a knee looks lower, so until the capacity device has been full, it gets more.
  if (!learners_.capacity.knee_when_full(size_)) {
    curves.capacity.knee = std::max(curves.capacity.knee, kAssumedKnees.capacity);
  }
  return curves;
}

std::optional<PerTier<DeviceCurve>> ThroughputController::usable_curves() const {
  return trial_.verdict() == CapacityTrial::Verdict::worthwhile ? learned_curves() : std::nullopt;
}

// Returns `wish` once it has been the same for kLastingIntervals, and Migration::none until then.
Migration ThroughputController::lasting(Migration wish) {
  wish_intervals_ = std::exchange(wish_, wish) == wish ? wish_intervals_ + 1 : 1;
  return wish_intervals_ >= kLastingIntervals ? wish : Migration::none;
}

// Under steady load no request is ever alone. A drain idles the device for about one latency, so
// each gets one a second, and more if it seems to have changed.
std::optional<Tier> ThroughputController::device_to_drain() const {
  constexpr double kTooDeepToDrain = 4;
  if (learners_.capacity.has_slowed() || intervals_ % 5 == 0) return Tier::capacity;
  const CurveLearner& performance = learners_.performance;
  const bool is_due = intervals_ % 5 == 2 && performance.inflation() < kTooDeepToDrain;
  return is_due || performance.has_slowed() ? std::optional(Tier::performance) : std::nullopt;
}

bool ThroughputController::queues_on_performance(double depth) const {
  constexpr double kClearInflation = 1.2;
  const std::optional<double> knee = learners_.performance.knee(size_);
  return knee && depth > std::max(*knee * kClearInflation, 1.5);
}

}  // namespace mostfs
