// Goes through the runs of all files, in the order of their inode numbers and blocks.
#pragma once

#include "extent/runtime/progress.h"
#include "fs/maintenance/volume_parts.h"

namespace mostfs {

struct FileRun {
  InodeId inode{};
  Run run;
};

// Files may change during the walk, so a run has to be looked up again once it is locked. No block
// of a file comes twice.
class RunWalk {
 public:
  // The walk fails as soon as `progress` is interrupted.
  RunWalk(VolumeParts parts, const Progress& progress) : parts_(parts), progress_(progress) {}

  // Returns nothing after the last run.
  Task<Result<std::optional<FileRun>>> next();

 private:
  VolumeParts parts_;
  const Progress& progress_;
  Key next_ = inode_key(kRootInode, Kind::run);
  uint64_t records_seen_ = 0;
};

}  // namespace mostfs
