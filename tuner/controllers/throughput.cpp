#include "tuner/controllers/throughput.h"

namespace mostfs {
namespace {

// Until a knee is known, the performance device is trusted with everything, and the other with
// little.
constexpr PerTier<double> kAssumedKnees{1e6, 4};

// A device that adds less than this, such as a hard disk under small requests, is left alone: what
// was written to it would cost more later than it had gained.
constexpr double kWorthwhileShare = 0.05;

// A device that is left alone gets another chance after five minutes of load that it could share.
constexpr uint64_t kProbesPerTrial = 1500;

// Data moves only if that is wanted for this many intervals in a row, and so not for a brief stall.
constexpr uint32_t kLastingIntervals = 3;

// A volume that has served no request for this long is idle.
constexpr Duration kIdleTime = std::chrono::seconds(3);

// Copying hides the devices' own latency, so after this long it pauses until that has been seen.
constexpr uint32_t kMostObscuredIntervals = 10;

// Between the two margins, routing alone keeps the balance, and nothing moves.
Migration migration_for(const PerTier<DeviceCurve>& curves, const PerTier<double>& depths) {
  constexpr double kMargin = 1.1;
  constexpr double kBusyInflation = 1.5;
  const auto [performance, capacity] = depths;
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

  Guidance guidance;
  guidance.curves = usable_curves();
  if (needs_probe(measurements)) {
    guidance.probe_bytes = kBlockBytes << size_;
    if (++probes_ % kProbesPerTrial == 0) learners_.capacity.forget_knee(size_);
  }
  if (!guidance.curves) {
    guidance.migration = lasting(Migration::to_performance);
    guidance.activity = "keeping hot data on the performance device: offloading would gain nothing";
    return guidance;
  }
  guidance.migration =
      lasting(migration_for(*guidance.curves, {measurements.depth(Tier::performance),
                                               measurements.depth(Tier::capacity)}));
  guidance.activity = activity_of(guidance.migration);
  guidance.pause_copying = obscured_intervals_ >= kMostObscuredIntervals;
  guidance.drain = device_to_drain();
  return guidance;
}

// A performance device that seemed to be the slower one was congested, as flash is by a flood of
// writes. Without load nothing would correct that belief, so it is given up. All else that has been
// learned stays, so that the next burst is balanced from its first request.
Guidance ThroughputController::while_idle() {
  std::optional<PerTier<DeviceCurve>> curves = usable_curves();
  if (curves && better_device(*curves, {1, 1}) == Tier::capacity) {
    learners_.performance = {};
    curves.reset();
  }
  return {.curves = curves,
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

std::optional<PerTier<DeviceCurve>> ThroughputController::usable_curves() const {
  PerTier<DeviceCurve> curves;
  for (const Tier tier : kTiers) {
    const std::optional<double> idle_seconds = learners_[tier].idle_seconds(mix_, size_);
    if (!idle_seconds || *idle_seconds == 0) return std::nullopt;
    curves[tier] = {*idle_seconds, learners_[tier].knee(size_).value_or(kAssumedKnees[tier])};
  }
  // Only a queue shows what the capacity device can do, so until it has had one, it is given one.
  const std::optional<double> full_knee = learners_.capacity.knee_when_full(size_);
  if (!full_knee) {
    curves.capacity.knee = std::max(curves.capacity.knee, kAssumedKnees.capacity);
    return curves;
  }
  const double peak_rate = *full_knee / curves.capacity.idle_seconds;
  const bool is_known = learners_.performance.knee(size_).has_value();
  if (is_known && peak_rate < kWorthwhileShare * curves.performance.peak_rate())
    return std::nullopt;
  return curves;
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

// The capacity device is probed only while the performance device queues, so that a disk that is
// not needed can sleep.
bool ThroughputController::needs_probe(const Measurements& measurements) const {
  constexpr double kClearInflation = 1.2;
  const std::optional<double> knee = learners_.performance.knee(size_);
  return knee && measurements.depth(Tier::performance) > std::max(*knee * kClearInflation, 1.5) &&
         measurements.load.capacity.foreground.count == 0;
}

}  // namespace mostfs
