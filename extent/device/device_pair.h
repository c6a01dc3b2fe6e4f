// The two devices of a volume. All I/O passes through here, to be counted, timed and flushed.
#pragma once

#include <optional>

#include "extent/device/device.h"
#include "extent/device/load_meter.h"
#include "extent/runtime/scheduler.h"

namespace mostfs {

// A mark stands for the writes that had finished at some moment, as a count for each device.
struct FlushMark {
  PerTier<uint64_t> writes;

  void include(const FlushMark& more) {
    for (const Tier tier : kTiers) writes[tier] = std::max(writes[tier], more.writes[tier]);
  }
};

struct DeviceCounters {
  uint64_t read_bytes = 0;
  uint64_t written_bytes = 0;
  uint64_t errors = 0;
  uint64_t content_writes = 0;  // This leaves out superblocks and the copy map beside them.
};

// A tee takes the writes and flushes that are meant for a device, and passes them on both to it and
// to a second device.
class Tee {
 public:
  virtual ~Tee() = default;

  virtual Task<Status> write(DeviceOffset offset, ConstBytes from) = 0;
  virtual Task<Status> flush() = 0;
};

class DevicePair {
 public:
  // A null device is missing.
  DevicePair(Scheduler& scheduler, PerTier<Device*> devices);

  Task<Status> read(Tier tier, DeviceOffset offset, Bytes into, Traffic traffic);
  Task<Status> write(Tier tier, DeviceOffset offset, ConstBytes from, Traffic traffic);

  // Each device takes one discard at a time. Writes to those bytes wait until it is over.
  Task<Status> discard(Tier tier, DeviceOffset offset, uint64_t bytes);

  // These call the functions of Device that have the same names.
  Task<Status> back(Tier tier, DeviceOffset offset, uint64_t bytes);
  Task<Result<uint64_t>> free_bytes_on_host(Tier tier);

  // The writes that have finished so far, on one device or on both.
  FlushMark mark(Tier tier) const;
  FlushMark mark() const;

  // Makes those writes durable. It flushes only a device that needs it, and callers share flushes.
  Task<Status> flush(FlushMark mark);

  // Flushes only the writes of the mark that went to one device.
  Task<Status> flush(Tier tier, FlushMark mark);
  bool is_flushed(Tier tier, const FlushMark& mark) const {
    return members_[tier].writes_flushed >= mark.writes[tier];
  }

  // Once a flush has failed, nobody knows what the device holds. So a failure is for good: every
  // later write and flush is refused, and reads go on.
  void fail(const Error& cause);
  const std::optional<Error>& failure() const { return failure_; }

  // Sends new requests to `device`, through `tee` if there is one. It returns when those that went
  // the old way are over.
  Task<> redirect(Tier tier, Device& device, Tee* tee);

  bool is_missing(Tier tier) const;

  // Whether it has had no request for so long that a disk may have spun down.
  bool is_resting(Tier tier) const;

  Device& device(Tier tier) const { return *members_[tier].device; }
  const DeviceCounters& counters(Tier tier) const { return members_[tier].counters; }
  LoadMeter& meter(Tier tier) { return members_[tier].meter; }
  const LoadMeter& meter(Tier tier) const { return members_[tier].meter; }

 private:
  struct Member {
    Device* device = nullptr;
    DeviceCounters counters;
    LoadMeter meter;
    uint64_t writes_finished = 1;  // An earlier mount may have left something in the cache.
    uint64_t writes_flushed = 0;
    bool flushing = false;
    Tee* tee = nullptr;
    std::pair<DeviceOffset, DeviceOffset> discarding{};
    TimePoint used_at{};
    // `under_way[era]` counts the requests that began since the last redirect(), and the other
    // element those that began before it.
    std::array<uint32_t, 2> under_way{};
    uint8_t era = 0;
  };

  class Use;

  static bool is_discarding(const Member& member, DeviceOffset offset, uint64_t bytes);
  static void count_error(Member& member, const Error& error);

  Scheduler& scheduler_;
  PerTier<Member> members_;
  Signal flushed_;
  Signal discarded_;
  std::optional<Error> failure_;
};

}  // namespace mostfs
