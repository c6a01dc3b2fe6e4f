#include "tuner/tuner.h"

#include "placement/policies/moves.h"

namespace mostfs {
namespace {

// The volume is quiet while both devices together have fewer requests than this in flight.
constexpr double kQuietDepth = 0.5;

// A volume that has been idle for so many intervals is looked at less often.
constexpr uint32_t kIntervalsBeforeDozing = 15;
constexpr Duration kDozingInterval = std::chrono::seconds(1);

}  // namespace

void Tuner::configure(const PlacementSettings& settings) {
  placement_.configure(settings, policy_for(settings).make_policy);
  gate_.use_weights(settings.sharing == PlacementSettings::Sharing::proportional);
}

Measurements Tuner::measure() {
  const TimePoint now = scheduler_.now();
  const PlacementState& state = placement_.state();
  uint64_t device_bytes = 0;
  PerTier<LoadSample> load;
  for (const Tier tier : kTiers) {
    load[tier] = devices_.meter(tier).take_sample();
    history_[tier].add(load[tier], now);
    device_bytes += devices_.counters(tier).read_bytes + devices_.counters(tier).written_bytes;
  }
  return {.interval = now - std::exchange(measured_at_, now),
          .load = load,
          .mirrored_extents = state.table.mirrored_count(),
          .mirror_limit = mirror_limit(state),
          .device_bytes = device_bytes - std::exchange(device_bytes_, device_bytes),
          .cache = state.cache,
          .tenants = gate_.take_loads(),
          .settings = state.settings};
}

// Taking a sample starts a new interval, so this takes it from a copy of the meter.
ForegroundLoad Tuner::foreground_load(Tier tier) const {
  LoadMeter meter = devices_.meter(tier);
  return history_[tier].load(meter.take_sample(), scheduler_.now());
}

Decision Tuner::decide(const Measurements& measurements) {
  const PolicyEntry* const policy = &policy_for(measurements.settings);
  if (std::exchange(policy_, policy) != policy) controller_ = policy->make_controller();

  const Latencies latencies = estimator_.update(measurements);
  Guidance guidance = controller_->decide(measurements, latencies);
  guidance.quiet =
      measurements.depth(Tier::performance) + measurements.depth(Tier::capacity) < kQuietDepth;

  const bool is_idle = measurements.device_bytes == 0 && guidance.offload_ratio == 0;
  idle_intervals_ = is_idle ? std::min(idle_intervals_ + 1, kIntervalsBeforeDozing) : 0;
  const Duration interval = measurements.interval;
  return {
      .policy = policy,
      .interval = interval,
      .guidance = guidance,
      .latency = {estimator_.overall(Tier::performance), estimator_.overall(Tier::capacity)},
      .allowances = sharing_.decide(measurements.settings.sharing, measurements.tenants, interval),
      .next_interval =
          idle_intervals_ == kIntervalsBeforeDozing ? kDozingInterval : kTuningInterval};
}

void Tuner::apply(const Decision& decision) {
  latency_ = decision.latency;
  gate_.allow(decision.allowances);
  // The user may have chosen another policy meanwhile.
  if (decision.policy != &policy_for(placement_.state().settings)) return;
  placement_.steer(decision.guidance, decision.interval);
}

}  // namespace mostfs
