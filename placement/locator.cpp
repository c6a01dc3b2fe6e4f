#include "placement/locator.h"

#include "extent/table/extent_io.h"

namespace mostfs {

Tier Locator::home_of(ExtentId extent) const {
  return table_.residence(extent) == Residence::capacity ? Tier::capacity : Tier::performance;
}

bool Locator::is_only_on(ExtentId extent, Tier tier) const {
  return table_.residence(extent) == only_on(tier) && !table_.packed().has(extent);
}

// A request to an extent that does not exist fails without waiting for any device.
DeviceNeed Locator::device_need(const ExtentRange& range) const {
  if (!exists(range.extent) || is_only_on(range.extent, Tier::performance))
    return DeviceNeed::performance;
  const BlockSet subpages(range.blocks);
  const bool has_choice = table_.residence(range.extent) == Residence::mirrored ||
                          table_.packed().of(range.extent).present.contains(subpages);
  return has_choice ? DeviceNeed::undecided : DeviceNeed::capacity;
}

Result<Whereabouts> Locator::whereabouts(const ExtentRange& range, uint64_t bytes) const {
  if (!exists(range.extent)) return missing_extent(range.extent);
  Whereabouts found;
  switch (table_.residence(range.extent)) {
    case Residence::performance: found.performance_bytes = bytes; break;
    case Residence::capacity: found = packed_whereabouts(range, bytes); break;
    case Residence::mirrored: found.mirrored_bytes = bytes; break;
  }
  BlockSet missing(range.blocks);
  for (const Tier tier : kTiers) {
    if (!devices_.is_missing(tier)) missing -= table_.valid_on(range.extent, tier);
  }
  found.missing_bytes = std::min(missing.count() * kBlockBytes, bytes);
  return found;
}

// A clean packed subpage is on both devices, and a dirty one on the performance device alone.
Whereabouts Locator::packed_whereabouts(const ExtentRange& range, uint64_t bytes) const {
  const PackedCopy& copy = table_.packed().of(range.extent);
  const auto bytes_in = [&](const BlockSet& subpages) {
    const uint64_t whole = (subpages & BlockSet(range.blocks)).count() * kBlockBytes;
    const uint64_t beyond_the_file = range.blocks.bytes() - std::min(bytes, range.blocks.bytes());
    return subpages.has(range.blocks.end() - 1) ? whole - std::min(whole, beyond_the_file) : whole;
  };
  Whereabouts found;
  found.performance_bytes = std::min(bytes_in(copy.dirty), bytes);
  found.mirrored_bytes = std::min(bytes_in(copy.clean()), bytes - found.performance_bytes);
  found.capacity_bytes = bytes - found.performance_bytes - found.mirrored_bytes;
  return found;
}

}  // namespace mostfs
