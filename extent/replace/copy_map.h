// The CopyMap says which regions of a member are known to be the same on the device that is to
// replace it, even after a power cut. A region leaves the map, durably, before it is written to.
#pragma once

#include "extent/store/store.h"

namespace mostfs {

class CopyMap {
 public:
  // `tier` is being replaced. The map is kept on the other device.
  CopyMap(Scheduler& scheduler, Store& store, Tier tier);

  // These two write a mark to `target` that ties it to this map, and leave it without a superblock.
  // resume() fails, with nothing written, if the target's first MiB holds anything but that mark
  // and this volume's superblocks. It empties the map if the volume was written to without the map
  // being kept.
  Task<Status> begin(Device& target, uint64_t token);
  Task<Status> resume(Device& target);

  uint32_t region_of(DeviceOffset offset) const {
    return static_cast<uint32_t>(raw(offset) / kExtentBytes / slots_per_region_);
  }
  bool contains(uint32_t region) const;

  // These three change the map in memory only. expect() keeps it valid for the next superblock.
  void add(uint32_t region);
  void remove(uint32_t region);
  void expect(const Superblock& about_to_be_written);

  // save() makes every change so far durable. save_removals() does so only for remove() and
  // expect(), which a write to the member has to wait for.
  Task<Status> save() { return save_up_to(version_); }
  Task<Status> save_removals() { return save_up_to(needed_version_); }

 private:
  Result<format::CopyMap> parse(const Buffer& block) const;
  void encode(format::CopyMap map, Bytes into) const;
  Buffer marked_head() const;
  Task<Status> check_mark(Device& target);
  Task<Status> mark(Device& target);
  Task<Status> save_up_to(uint64_t version);

  Store& store_;
  Tier keeper_;
  uint64_t slots_per_region_;
  format::CopyMap map_{};
  uint64_t version_ = 0;
  uint64_t needed_version_ = 0;
  uint64_t saved_version_ = 0;
  bool saving_ = false;
  Signal saved_;
};

}  // namespace mostfs
