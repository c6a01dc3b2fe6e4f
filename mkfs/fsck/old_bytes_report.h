// Names the files that may hold old bytes, because the records of packed copies are lost.
//
// Such a subpage is read from its home again. That is right if it was clean, as most are, and
// nothing says which were dirty. So the files are left as they are, and the user is told.
#pragma once

#include "extent/store/key.h"
#include "mkfs/fsck/problem.h"

namespace mostfs {

class OldBytesReport {
 public:
  // One lost leaf can cast doubt on every file of the capacity device. The rest are only counted.
  static constexpr uint64_t kMostNamed = 1000;

  explicit OldBytesReport(Problems& problems) : problems_(problems) {}

  // Call this once for each such file, in order of id.
  void add(InodeId id, uint64_t blocks) {
    if (++files_ > kMostNamed) return;
    problems_.add(Fault::old_bytes, "inode {} has {} blocks that may have lost their latest writes",
                  raw(id), blocks);
  }

  void finish() {
    if (files_ <= kMostNamed) return;
    problems_.add(Fault::old_bytes,
                  "{} more files, with higher inode numbers, may have lost their latest writes",
                  files_ - kMostNamed);
  }

 private:
  Problems& problems_;
  uint64_t files_ = 0;
};

}  // namespace mostfs
