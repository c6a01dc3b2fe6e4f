// Checks one inode against its own records. NameCheck checks what a directory's entries lead to.
#pragma once

#include "mkfs/fsck/census.h"
#include "mkfs/fsck/old_bytes_report.h"
#include "mkfs/fsck/space_check.h"
#include "mkfs/fsck/unwritten_check.h"
#include "mkfs/fsck/xattr_check.h"

namespace mostfs {

// Whether a record can exist at all under its key. RecordCheck reports and removes one that is
// rejected. Any other fault in an accepted record is dealt with by the check that accepted it.
enum class RecordFit { accepted, rejected };

inline RecordFit accepted_if(bool condition) {
  return condition ? RecordFit::accepted : RecordFit::rejected;
}

class InodeCheck {
 public:
  struct Context {
    Draft& draft;
    Problems& problems;
    SpaceCheck& space;
    UnwrittenCheck& unwritten;
    OldBytesReport& old_bytes;
    uint64_t salt;
    Timestamp now;
  };

  InodeCheck(const Context& context, InodeId id, bool is_orphan)
      : context_(context),
        id_(id),
        is_orphan_(is_orphan),
        xattrs_(context.draft, context.problems, id, context.salt) {}

  InodeId id() const { return id_; }

  // Call this for each of the inode's records, in key order.
  [[nodiscard]] RecordFit check(const Record& record);

  // Enters the inode into the census, unless nothing is left of it.
  void finish(Census& census);

 private:
  bool is_deleted() const { return is_orphan_ && inode_->links == 0 && id_ != kRootInode; }
  void remake_if_lost(uint32_t type);
  RecordFit check_inode(const Record& record);
  RecordFit check_symlink(const Record& record);
  void check_run(const Record& record);
  void check_totals();

  const Context& context_;
  InodeId id_;
  bool is_orphan_;
  std::optional<Inode> inode_;
  bool is_remade_ = false;
  XattrCheck xattrs_;
  uint64_t blocks_ = 0;
  uint64_t blocks_in_doubt_ = 0;
  uint64_t runs_end_ = 0;     // The file block after the last run so far.
  uint64_t written_end_ = 0;  // The file block after the last written run so far.
  uint64_t target_bytes_ = 0;
};

}  // namespace mostfs
