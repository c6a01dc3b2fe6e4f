// Steers MOST for the highest throughput.
//
// A fast device is full long before it answers as slowly as the other, so waiting for equal latency
// wastes the capacity device at middling load. This controller learns both devices' curves instead,
// and placement routes each request by them. Nothing has to converge when the load changes. What is
// left to decide here is when data should move.
#pragma once

#include "tuner/capacity_trial.h"
#include "tuner/controller.h"
#include "tuner/curve_learner.h"

namespace mostfs {

class ThroughputController final : public Controller {
 public:
  Guidance decide(const Measurements& measurements, const Latencies& latencies) override;

 private:
  Guidance while_idle();
  void learn(const Measurements& measurements);
  CapacityTrial::Situation situation(const Measurements& measurements) const;
  void ask_for_measurements(const Measurements& measurements, Guidance& guidance);
  std::optional<PerTier<DeviceCurve>> learned_curves() const;
  std::optional<PerTier<DeviceCurve>> usable_curves() const;
  Migration lasting(Migration wish);
  std::optional<Tier> device_to_drain() const;
  bool queues_on_performance(double depth) const;

  PerTier<CurveLearner> learners_;
  CapacityTrial trial_;
  RequestMix mix_{};
  size_t size_ = 0;

  uint64_t intervals_ = 0;
  uint32_t obscured_intervals_ = 0;
  Duration idle_time_{};
  Migration wish_ = Migration::none;
  uint32_t wish_intervals_ = 0;
};

}  // namespace mostfs
