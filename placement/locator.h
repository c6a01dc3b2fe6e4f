// What the file system may ask about extents. It never sees their slots or subpages.
#pragma once

#include "extent/table/extent_table.h"
#include "placement/device_need.h"
#include "placement/whereabouts.h"

namespace mostfs {

class Locator {
 public:
  Locator(const ExtentTable& table, const DevicePair& devices) : table_(table), devices_(devices) {}

  // Every extent's id is below this limit.
  size_t id_limit() const { return table_.id_limit(); }
  bool exists(ExtentId extent) const { return table_.exists(extent); }
  uint64_t count() const { return table_.count(); }
  uint64_t mirrored_count() const { return table_.mirrored_count(); }

  Pin pin_of(ExtentId extent) const { return table_.pins().of(extent); }
  // These count the extents that are pinned to `tier`, and those of them that are misplaced, which
  // means that they still have a copy on the other device.
  uint64_t pinned_count(Tier tier) const { return table_.pins().count(tier); }
  uint64_t misplaced_count(Tier tier) const { return table_.pins().misplaced(tier).size(); }

  // Returns the device for which the extent may take new data. That is the device that it is on, or
  // the performance device if it is mirrored.
  Tier home_of(ExtentId extent) const;
  bool is_only_on(ExtentId extent, Tier tier) const;
  DeviceNeed device_need(const ExtentRange& range) const;
  // Says where `range` is stored. `bytes` is how much of it counts as the file's data.
  Result<Whereabouts> whereabouts(const ExtentRange& range, uint64_t bytes) const;

 private:
  Whereabouts packed_whereabouts(const ExtentRange& range, uint64_t bytes) const;

  const ExtentTable& table_;
  const DevicePair& devices_;
};

}  // namespace mostfs
