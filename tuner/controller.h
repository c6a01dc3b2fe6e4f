// A controller turns one interval's measurements into guidance for the next. It runs on the tuner
// thread, and sees nothing but these structures.
#pragma once

#include "extent/device/load_meter.h"
#include "placement/policy.h"
#include "placement/sharing/tenant.h"

namespace mostfs {

struct Measurements {
  Duration interval{};
  PerTier<LoadSample> load;
  uint64_t mirrored_extents = 0;
  uint64_t mirror_limit = 0;
  uint64_t device_bytes = 0;  // The bytes read and written in the interval, copying included.
  CacheCounts cache;
  PerTenant<TenantLoad> tenants;
  PlacementSettings settings;

  // How many foreground requests were in flight on average, by Little's law.
  double depth(Tier tier) const {
    return in_seconds(load[tier].foreground.total) / in_seconds(std::max(interval, Duration(1)));
  }

  // Returns the foreground requests a second.
  double rate(Tier tier) const {
    return static_cast<double>(load[tier].foreground.count) /
           in_seconds(std::max(interval, Duration(1)));
  }

  // The size class on which the devices spent most time.
  size_t main_size() const {
    std::array<Duration, kSizeClasses> spent{};
    for (size_t size = 0; size < kSizeClasses; ++size) {
      for (const Tier tier : kTiers) spent[size] += load[tier].undisturbed_of_size(size).total;
    }
    return static_cast<size_t>(std::ranges::max_element(spent) - spent.begin());
  }
};

// How the two devices answer requests of the same sizes.
struct Latencies {
  // The latencies are smoothed. Where there is nothing to compare, the performance device counts as
  // the faster.
  PerTier<double> seconds;

  // Copying overlapped nearly every request, so the figures are from an earlier interval.
  bool obscured = false;

  // The size of a read to time on the capacity device. It is set if that device has no traffic and
  // could be the faster.
  std::optional<uint64_t> probe_bytes;
};

class Controller {
 public:
  virtual ~Controller() = default;

  virtual Guidance decide(const Measurements& measurements, const Latencies& latencies) = 0;
};

}  // namespace mostfs
