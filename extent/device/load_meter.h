// What one device is doing and how fast it answers, measured at our own completions.
#pragma once

#include <algorithm>
#include <array>
#include <bit>

#include "extent/device/latency_histogram.h"
#include "extent/runtime/clock.h"
#include "extent/units.h"

namespace mostfs {

enum class Direction : uint8_t { read, write };

enum class Traffic : uint8_t {
  foreground,  // File data that somebody is waiting for.
  background,  // The mover's copies, relocations, and the calibration of device time.
  metadata,    // Also the file data that a scrub or a replacement goes through.
  probe,       // A read that is made only to be timed.
  trial,       // The same, as one of a burst that shows how much the device can do.
};

// Latencies are compared only within a size class: 4 KiB, up to 8 KiB, ..., over 512 KiB.
constexpr size_t kSizeClasses = 9;

constexpr size_t size_class(uint64_t bytes) {
  return std::min<size_t>(std::bit_width((bytes - 1) / kBlockBytes), kSizeClasses - 1);
}

// A kind of request is a size class and a direction. Kinds of reads come first.
constexpr size_t kRequestKinds = 2 * kSizeClasses;

constexpr size_t request_kind(Direction direction, size_t size) {
  return raw(direction) * kSizeClasses + size;
}

struct LatencySum {
  uint64_t count = 0;
  Duration total{};

  void add(Duration latency) {
    ++count;
    total += latency;
  }
  double mean_seconds() const { return in_seconds(total) / static_cast<double>(count); }

  LatencySum operator+(const LatencySum& more) const {
    return {count + more.count, total + more.total};
  }
};

// The foreground requests and probes of one kind that shared the device with no background copy.
struct UndisturbedLoad {
  LatencySum all;
  LatencySum alone;        // Those that found nothing in flight.
  uint64_t depth_sum = 0;  // Each adds the requests in flight as it began, itself included.
};

// The requests that finished in one interval.
struct LoadSample {
  LatencySum foreground;
  LatencySum foreground_reads;
  uint64_t foreground_bytes = 0;
  LatencyHistogram foreground_histogram;

  std::array<UndisturbedLoad, kRequestKinds> undisturbed{};
  std::array<UndisturbedLoad, kSizeClasses> trial{};  // The same for the reads of a trial.

  // The fastest read of any traffic since the mount; zero if there was none.
  std::array<Duration, kSizeClasses> fastest_read{};

  LatencySum undisturbed_of_size(size_t size) const {
    return undisturbed[request_kind(Direction::read, size)].all +
           undisturbed[request_kind(Direction::write, size)].all;
  }
};

class LoadMeter {
 public:
  struct Request {
    Direction direction;
    Traffic traffic;
    uint64_t bytes;
    TimePoint started;
    uint32_t depth;
  };

  Request begin(Direction direction, Traffic traffic, uint64_t bytes, TimePoint now);
  void end(const Request& request, TimePoint now);

  uint32_t foreground_in_flight() const { return foreground_in_flight_; }
  uint64_t foreground_bytes_in_flight() const { return foreground_bytes_in_flight_; }

  // Starts the next interval.
  LoadSample take_sample();

 private:
  LoadSample sample_;
  uint32_t foreground_in_flight_ = 0;
  uint64_t foreground_bytes_in_flight_ = 0;
  uint32_t trial_in_flight_ = 0;
  uint32_t background_in_flight_ = 0;
  TimePoint background_ended_ = TimePoint::min();
};

}  // namespace mostfs
