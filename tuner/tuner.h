// The tuner is the control loop of placement. Each turn measures the devices, has a controller
// decide, and applies the decision. Deciding needs no lock, so it can run on a thread of its own.
#pragma once

#include "placement/placement.h"
#include "placement/sharing/gate.h"
#include "tuner/latency_estimator.h"
#include "tuner/load_history.h"
#include "tuner/policies.h"
#include "tuner/sharing/sharing.h"

namespace mostfs {

constexpr Duration kTuningInterval = std::chrono::milliseconds(200);

struct Decision {
  const PolicyEntry* policy;
  Duration interval;
  Guidance guidance;
  PerTier<Duration> latency;
  Allowances allowances;
  Duration next_interval;
};

class Tuner {
 public:
  Tuner(Scheduler& scheduler, DevicePair& devices, Placement& placement, Gate& gate)
      : scheduler_(scheduler),
        devices_(devices),
        placement_(placement),
        gate_(gate),
        measured_at_(scheduler.now()),
        history_{LoadHistory(measured_at_), LoadHistory(measured_at_)} {}

  // These need the core lock.
  void configure(const PlacementSettings& settings);
  Measurements measure();
  void apply(const Decision& decision);
  Duration latency(Tier tier) const { return latency_[tier]; }
  ForegroundLoad foreground_load(Tier tier) const;

  // This needs no lock, but only one thread may call it.
  Decision decide(const Measurements& measurements);

 private:
  Scheduler& scheduler_;
  DevicePair& devices_;
  Placement& placement_;
  Gate& gate_;
  TimePoint measured_at_;
  uint64_t device_bytes_ = 0;
  PerTier<Duration> latency_;
  PerTier<LoadHistory> history_;

  // Only decide() uses these.
  const PolicyEntry* policy_ = nullptr;
  std::unique_ptr<Controller> controller_;
  LatencyEstimator estimator_;
  SharingTuner sharing_;
  uint32_t idle_intervals_ = 0;
};

}  // namespace mostfs
