// Sees the replacement of a device through, across mounts. It keeps the record of it, and opens and
// closes the devices. Successor does the copying.
#pragma once

#include "extent/device/device_opener.h"
#include "extent/replace/successor.h"
#include "fs/maintenance/volume_parts.h"

namespace mostfs {

struct ReplaceRequest {
  Tier tier;
  std::string path;
  bool force = false;        // Overwrite what the new device holds.
  std::optional<int> proof;  // See DeviceOpener::open().
};

class Replacer {
 public:
  // Without an opener nothing can be replaced.
  Replacer(VolumeParts parts, DeviceOpener* opener, uint64_t seed)
      : parts_(parts), opener_(opener), random_(seed) {}

  // Checks and opens the new device, and records the replacement. Every reason for refusing it that
  // can be known at the start is found here.
  Task<Status> begin(ReplaceRequest request);

  // Takes up a replacement that an earlier mount began, if it can. Call it before the store is
  // writable.
  Task<Status> resume();

  // Returns null unless begin() or resume() has left a replacement under way.
  const Successor* successor() const { return successor_.get(); }

  Task<Status> copy_and_switch(Progress& progress);

  // Ends the replacement, finished or not. Without this call it goes on at the next mount.
  Task<Status> end();

 private:
  Task<Status> prepare(Device& target, const ReplaceRequest& request);
  Task<Status> reattach(Tier tier, std::string path);
  Task<Status> check_still_spare(Tier tier, Device& target);
  void make_successor(Tier tier, Device& target);

  Task<Status> record(std::optional<std::string> value);

  VolumeParts parts_;
  DeviceOpener* opener_;
  Random random_;
  std::unique_ptr<Successor> successor_;
  bool is_recorded_ = false;
};

}  // namespace mostfs
