// The figures that describe a modelled disk.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "extent/runtime/clock.h"

namespace mostfs::testing {

// A transfer holds the disk for `overhead + bytes / rate`.
struct TransferCost {
  Duration overhead{};
  double megabytes_per_second = 0;  // Zero for no limit.

  Duration of(uint64_t bytes) const;
};

// A transfer that does not start where the last one ended first waits for the head.
struct SeekCost {
  Duration shortest{};
  Duration longest{};
  uint64_t stroke_bytes = 0;  // The distance that takes longest; zero for a disk with no head.

  // If set, the head may instead wait for a gap ahead of it to pass by, at the speed of reading.
  bool coasts = false;
};

// The whole disk stalls, at random, after some amount of writing.
struct GarbageCollection {
  uint64_t mean_interval_bytes = 0;  // Zero for never.
  Duration stall{};
};

// The default is a disk that answers at once.
struct DiskProfile {
  Duration delay{};  // From the end of a request's turn to its answer. Delays overlap.
  TransferCost read;
  TransferCost write;
  SeekCost seek;

  uint32_t channels = 1;        // Work in parallel, each at that share of the speed.
  double jitter = 0;            // The share of a turn that is random, from 0 to 1.
  Duration read_after_write{};  // What a read loses when it follows a write on its channel.
  GarbageCollection garbage_collection;

  std::optional<Duration> write_delay;  // In place of `delay`, for a disk that buffers writes.
  Duration flush{};                     // How long a flush holds the whole disk, after any write.
};

// "optane", "nvme" and "sata" are the devices of the MOST paper's Table 1, 50 times slower. There
// are also "hdd" and "instant".
//
// "real-ssd", "real-hdd" and "real-flash" are not slowed down, and their flushes take time. They
// stand for a SATA SSD, a 7200 rpm disk, and an NVMe SSD that answers writes sooner than reads.
std::optional<DiskProfile> disk_profile(std::string_view name);

// The same disk with a soft knee: parallel channels, random service times, writes that delay reads
// and stalls for garbage collection. Idle latency and peak throughput stay about the same.
DiskProfile realistic(DiskProfile profile);

}  // namespace mostfs::testing
