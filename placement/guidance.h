// What the tuner tells placement, once an interval.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "placement/device_curve.h"

namespace mostfs {

// Which way the tuner wants hot data to move.
enum class Migration : uint8_t {
  none,
  to_performance,
  to_capacity,
  enlarge_mirror,  // MostPolicy treats these two alike: it mirrors hot data, or swaps mirrors.
  improve_mirror,
};

// Reads of one size that begin together.
struct ReadBurst {
  uint64_t bytes = 0;
  uint32_t reads = 0;
};

struct Guidance {
  // The share of mirrored requests, and of new data, that goes to the capacity device.
  double offload_ratio = 0;

  // If there are curves, each request is routed by them and the current queues, not by the ratio.
  std::optional<PerTier<DeviceCurve>> curves;

  // Let this device's queue run empty once, so that its idle latency is seen.
  std::optional<Tier> drain;

  Migration migration = Migration::none;

  // The share of all requests that a policy which balances by migrating should move in this
  // interval.
  double shift = 0;

  // Whether a caching policy admits the data of read misses.
  bool admit_data = true;

  // Copying has hidden the devices' own latency for an interval, so it pauses for the next.
  bool pause_copying = false;

  // The load is too much for the performance device, and the other is fast enough to share it. That
  // one then has no time for fetches, and a miss there costs little.
  bool capacity_shares_load = false;

  // Neither device has much to do.
  bool quiet = false;

  // Time one read of this many bytes on the capacity device.
  std::optional<uint64_t> probe_bytes;

  // After that, time these reads there.
  std::optional<ReadBurst> trial;

  // What the tuner is doing and why, as `mostfs status` shows it. It must be a string literal.
  std::string_view activity = "starting";
};

}  // namespace mostfs
