#include "placement/locator.h"

#include "extent/table/extent_io.h"

namespace mostfs {

Tier Locator::home_of(ExtentId extent) const {
  return is_only_on(extent, Tier::capacity) ? Tier::capacity : Tier::performance;
}

bool Locator::is_only_on(ExtentId extent, Tier tier) const {
  return table_.residence(extent) == only_on(tier);
}

// A request to an extent that does not exist fails without waiting for any device.
DeviceNeed Locator::device_need(ExtentId extent) const {
  if (!exists(extent) || is_only_on(extent, Tier::performance)) return DeviceNeed::performance;
  return is_only_on(extent, Tier::capacity) ? DeviceNeed::capacity : DeviceNeed::undecided;
}

Result<Whereabouts> Locator::whereabouts(const ExtentRange& range, uint64_t bytes) const {
  if (!exists(range.extent)) return missing_extent(range.extent);
  Whereabouts found;
  switch (table_.residence(range.extent)) {
    case Residence::performance: found.performance_bytes = bytes; break;
    case Residence::capacity: found.capacity_bytes = bytes; break;
    case Residence::mirrored: found.mirrored_bytes = bytes; break;
  }
  BlockSet missing(range.blocks);
  for (const Tier tier : kTiers) {
    if (!devices_.is_missing(tier)) missing -= table_.valid_on(range.extent, tier);
  }
  found.missing_bytes = std::min(missing.count() * kBlockBytes, bytes);
  return found;
}

}  // namespace mostfs
