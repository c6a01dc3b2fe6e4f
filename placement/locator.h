// What the file system may ask about extents. It never sees their slots or subpages.
#pragma once

#include "extent/table/extent_table.h"
#include "placement/device_need.h"
#include "placement/whereabouts.h"

namespace mostfs {

class Locator {
 public:
  Locator(const ExtentTable& table, const DevicePair& devices) : table_(table), devices_(devices) {}

  // Every id is below this.
  size_t id_limit() const { return table_.id_limit(); }
  bool exists(ExtentId extent) const { return table_.exists(extent); }
  uint64_t count() const { return table_.count(); }
  uint64_t mirrored_count() const { return table_.mirrored_count(); }

  Pin pin_of(ExtentId extent) const { return table_.pins().of(extent); }
  // The extents that are pinned to that device, and those of them that are not there alone yet.
  uint64_t pinned_count(Tier tier) const { return table_.pins().count(tier); }
  uint64_t misplaced_count(Tier tier) const { return table_.pins().misplaced(tier).size(); }

  // The device whose new data the extent suits. For a mirrored one it is the performance device.
  Tier home_of(ExtentId extent) const;
  bool is_only_on(ExtentId extent, Tier tier) const;
  DeviceNeed device_need(ExtentId extent) const;
  // Of `bytes` of data that lie in that range.
  Result<Whereabouts> whereabouts(const ExtentRange& range, uint64_t bytes) const;

 private:
  const ExtentTable& table_;
  const DevicePair& devices_;
};

}  // namespace mostfs
