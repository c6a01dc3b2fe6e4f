// Keeps a number of requests in flight on one device, and times them.
#pragma once

#include "extent/device/device.h"
#include "extent/device/load_meter.h"
#include "extent/runtime/random.h"
#include "extent/runtime/scheduler.h"

namespace mostfs::profiling {

enum class Pattern {
  random,
  sequential,
  crowded,  // Random, but all that are in flight together go to one place.
};

// Each reader and writer sends its next request as soon as its last is answered.
struct Load {
  uint64_t request_bytes = kBlockBytes;
  uint32_t readers = 0;
  uint32_t writers = 0;
  Pattern pattern = Pattern::random;

  uint32_t depth() const { return readers + writers; }
};

// What was measured of the reads or of the writes. All is zero if there were none.
struct Figures {
  double per_second = 0;
  Duration mean{};
  Duration p99{};
};

struct Sample {
  Load load;
  Figures reads;
  Figures writes;

  double per_second() const { return reads.per_second + writes.per_second; }
};

class LoadGenerator {
 public:
  struct Totals {
    uint64_t reads = 0;
    uint64_t blank_reads = 0;  // Those whose first block held only zeros.
    uint64_t written_bytes = 0;
  };

  // It touches only the first `span_bytes` of the device.
  LoadGenerator(Scheduler& scheduler, Device& device, uint64_t span_bytes, uint64_t seed)
      : scheduler_(scheduler), device_(device), span_bytes_(span_bytes), random_(seed) {}

  // Takes `time`, or two requests from each reader and writer if that is longer. It stops at the
  // first error. Writes are flushed afterwards, untimed, so that they do not slow the next run.
  Task<Result<Sample>> run(Load load, Duration time);

  // Overwrites whole mebibytes, in order.
  Task<Status> fill(DeviceOffset start, uint64_t bytes);

  const Totals& totals() const { return totals_; }

 private:
  struct Tally;
  struct Run;

  Task<Status> keep_one_in_flight(Run& run, Direction direction, Bytes buffer);
  DeviceOffset next_offset(Run& run);
  Task<Status> read(DeviceOffset offset, Bytes buffer);
  Task<Status> write(DeviceOffset offset, Bytes buffer);
  Result<Buffer> incompressible(uint64_t bytes);

  Scheduler& scheduler_;
  Device& device_;
  uint64_t span_bytes_;
  Random random_;
  Totals totals_;
};

}  // namespace mostfs::profiling
