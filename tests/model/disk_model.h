// When a disk would answer. The model holds no data and reads no clock, so it serves both virtual
// and real time.
#pragma once

#include <cstdint>
#include <vector>

#include "extent/runtime/clock.h"
#include "extent/runtime/random.h"
#include "tests/model/disk_profile.h"

namespace mostfs::testing {

enum class DiskOperation { read, write, flush };

struct Congestion {
  double slowdown = 1;     // Multiplies every time in the profile.
  Duration extra_delay{};  // Added to every answer; leaves peak throughput as it is.
};

// The same profile, seed and requests give the same times.
class DiskModel {
 public:
  DiskModel(DiskProfile profile, uint64_t seed);

  // Queues a request behind all earlier ones; call it in order of arrival. A flush has its
  // turn when everything before it has had one. In most profiles that turn takes no time.
  TimePoint complete_at(TimePoint arrival, DiskOperation operation, uint64_t offset_bytes,
                        uint64_t bytes);

  // Applies to requests that arrive from now on. `congest({})` ends it.
  void congest(Congestion congestion) { congestion_ = congestion; }

 private:
  struct Channel {
    TimePoint free_at = TimePoint::min();
    bool wrote_last = false;
  };

  TimePoint transfer(TimePoint arrival, bool writing, uint64_t offset_bytes, uint64_t bytes);
  TimePoint flush(TimePoint arrival);
  TimePoint drained_at(TimePoint arrival) const;
  size_t pick_channel();
  Duration seek(uint64_t offset_bytes, uint64_t bytes);
  void collect_garbage(TimePoint arrival, uint64_t written_bytes);
  Duration jittered(Duration mean);
  Duration slowed(Duration time) const;

  DiskProfile profile_;
  Random random_;
  Congestion congestion_;
  std::vector<Channel> channels_;
  uint64_t head_bytes_ = 0;
  bool has_unflushed_writes_ = false;
};

}  // namespace mostfs::testing
