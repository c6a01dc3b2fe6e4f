// Learns one device's DeviceCurve from the requests that it serves anyway.
//
// The idle latency is that of requests that were alone on the device. When latency is some multiple
// of that, the queue is that multiple of the knee.
#pragma once

#include <array>
#include <optional>

#include "extent/device/load_meter.h"

namespace mostfs {

// The share of each kind of request.
using RequestMix = std::array<double, kRequestKinds>;

class CurveLearner {
 public:
  // The knee is learned for `size`, the size class that the load mostly consists of.
  void learn(const LoadSample& sample, size_t size);

  // Returns the mean idle latency of `mix`, or nothing until a request of `size` has been timed.
  std::optional<double> idle_seconds(const RequestMix& mix, size_t size) const;

  // Returns 0 until a request of `size` has been timed.
  double idle_read_seconds(size_t size) const { return idle_seconds_of(size); }

  // Returns nothing until the device has been seen to queue, or to take more than was thought.
  std::optional<double> knee(size_t size) const;

  // Returns the knee as it was when the device was last full, which says what it can do at most.
  // Under less load a soft knee looks lower.
  std::optional<double> knee_when_full(size_t size) const { return knees_[size].when_full; }
  void forget_knee(size_t size) { knees_[size] = {}; }

  // The last interval's latency, as a multiple of the idle latency.
  double inflation() const { return inflation_; }

  // Whether, in the last interval, the device did less than half of what it used to.
  bool has_slowed() const { return has_slowed_; }

 private:
  static constexpr size_t kRecentIntervals = 4;

  struct Knee {
    // The knees that were seen in recent intervals. The highest counts, so that a stall does not
    // lower it.
    std::array<double, kRecentIntervals> recent{};
    uint64_t full_intervals = 0;  // For how many intervals in a row the device was full.
    std::optional<double> when_full;
    bool is_guess = true;
    double idle_seconds = 0;  // The idle latency when this knee was first learned.
  };

  void learn_idle_latency(size_t kind, const UndisturbedLoad& load);
  void learn_knee(size_t size, double depth);
  double idle_seconds_of(size_t kind) const;

  std::array<double, kRequestKinds> idle_seconds_{};  // Zero where it is unknown.
  std::array<Knee, kSizeClasses> knees_;
  double inflation_ = 1;
  bool has_slowed_ = false;
};

}  // namespace mostfs
