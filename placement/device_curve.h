// How a device's latency grows with its queue, and where one more request does most good.
#pragma once

#include <algorithm>
#include <cmath>

#include "extent/units.h"

namespace mostfs {

// A model of one device. Its latency is constant up to the knee, and then grows in proportion to
// the depth, which is the number of requests in flight.
struct DeviceCurve {
  double idle_seconds = 0;  // The latency of a request that is alone.
  double knee = 1;          // The depth beyond which requests queue.

  // Returns the latency at that depth, as a multiple of the idle latency.
  double inflation(double depth) const { return std::max(1.0, depth / knee); }

  // Returns the requests a second that the device gains from one more in flight. Past a sharp knee
  // that would be none; the fourth power of the inflation fits the soft knees of real devices.
  double marginal_rate(double depth) const {
    const double squared = inflation(depth) * inflation(depth);
    return 1 / (idle_seconds * squared * squared);
  }

  double peak_rate() const { return knee / idle_seconds; }
};

// Chooses the device for a request. `depths` are what each device would have in flight if it got
// the request. Throughput is highest when both marginal rates are equal. Once both devices are full
// there is no more to gain, and the shorter wait decides.
inline Tier better_device(const PerTier<DeviceCurve>& curves, const PerTier<double>& depths) {
  constexpr double kFullInflation = 2;
  constexpr double kPreference = 1.2;  // This keeps noise alone from offloading anything.

  const auto& [fast, slow] = curves;
  const double fast_inflation = fast.inflation(depths.performance);
  const double slow_inflation = slow.inflation(depths.capacity);
  const bool offload = std::min(fast_inflation, slow_inflation) > kFullInflation
                           ? slow.idle_seconds * slow_inflation < fast.idle_seconds * fast_inflation
                           : slow.marginal_rate(depths.capacity) >
                                 kPreference * fast.marginal_rate(depths.performance);
  return offload ? Tier::capacity : Tier::performance;
}

}  // namespace mostfs
