// Brings a file's blocks in line with its pin, or onto one device, and leaves other files' alone.
//
// An extent that the file has to itself is pinned or moved whole. Runs that are pooled with other
// files' are written anew elsewhere, and one transaction then exchanges the old blocks for the new.
#pragma once

#include <set>

#include "fs/maintenance/volume_parts.h"

namespace mostfs {

class Relocator {
 public:
  explicit Relocator(VolumeParts parts) : parts_(parts) {}

  // Deals with the first 2 MiB window that has runs, from `block` on. Returns the block to go on
  // from, or nothing at the end of the file. If `tier` is given, success means that the window's
  // data is on that device.
  Task<Result<std::optional<uint64_t>>> step(InodeId id, uint64_t block, std::optional<Tier> tier);

 private:
  Task<Status> bring_to(Tier tier, InodeId id, FileBlocks window);
  Task<Status> move_extent(ExtentId extent, Tier tier);
  Task<Result<std::vector<ExtentId>>> separate(InodeId id, FileBlocks window,
                                               std::optional<Tier> tier);
  Task<Result<std::set<ExtentId>>> keep_extents(InodeId id, const Mapping& mapping,
                                                Destination destination);
  Task<Result<ExtentRange>> rewrite_some(InodeId id, Run run, Destination destination);

  VolumeParts parts_;
};

}  // namespace mostfs
