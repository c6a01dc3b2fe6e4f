// The signal that the controllers steer by: latency, smoothed, and comparable between the devices.
//
// A large request is slow without any congestion. So each size class is smoothed on its own, and
// both devices are given the same mix of the classes that were in use.
#pragma once

#include "tuner/controller.h"

namespace mostfs {

class LatencyEstimator {
 public:
  Latencies update(const Measurements& measurements);

  // Returns the smoothed latency over all sizes. It is for the status, not for steering.
  Duration overall(Tier tier) const;

 private:
  struct Smoothed {
    double seconds = 0;
    uint32_t silent_intervals = UINT32_MAX;

    bool is_fresh() const;
    void update(const LatencySum& sample);
  };

  std::optional<uint64_t> probe_bytes(const Measurements& measurements) const;
  PerTier<double> compare(const Measurements& measurements) const;

  PerTier<std::array<Smoothed, kSizeClasses>> classes_;
  PerTier<Smoothed> all_sizes_;
  Latencies latest_;
};

}  // namespace mostfs
