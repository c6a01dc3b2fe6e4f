// The cache of "NetCAS: Dynamic Cache and Backend Device Management in Networked Environments",
// which deals out its clean hits in a fixed pattern instead of at random.
#pragma once

#include "placement/policies/caching.h"

namespace mostfs {

// NetCAS's Algorithm 1, batched weighted round robin. Every window has exactly its share of each
// device, in the shortest pattern that repeats.
class BatchedRoundRobin {
 public:
  BatchedRoundRobin(uint32_t window, uint32_t batch) : window_(window), batch_(batch) {}

  // Returns the device for the next hit. `share` is that of the performance device, and a change to
  // it takes effect with the next window.
  Tier next(double share);

 private:
  void begin_window(double share);

  uint32_t window_;
  uint32_t batch_;
  PerTier<uint32_t> quota_;
  uint32_t pattern_size_ = 1;
  uint32_t pattern_performance_ = 0;
  uint32_t position_ = 0;
};

class NetcasPolicy final : public CachingPolicy {
 public:
  using CachingPolicy::CachingPolicy;

 private:
  Tier route_clean_hit() override { return dispatcher_.next(1 - offload_ratio()); }

  BatchedRoundRobin dispatcher_{100, 16};
};

}  // namespace mostfs
