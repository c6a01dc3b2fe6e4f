// One inode against its own records. What its entries lead to is for the NameCheck.
#pragma once

#include "mkfs/fsck/census.h"
#include "mkfs/fsck/space_check.h"
#include "mkfs/fsck/xattr_check.h"

namespace mostfs {

class InodeCheck {
 public:
  struct Context {
    Draft& draft;
    Problems& problems;
    SpaceCheck& space;
    uint64_t salt;
    Timestamp now;
  };

  InodeCheck(const Context& context, InodeId id, bool is_orphan)
      : context_(context),
        id_(id),
        is_orphan_(is_orphan),
        xattrs_(context.draft, context.problems, id, context.salt) {}

  InodeId id() const { return id_; }

  // In key order. False if the inode can have no such record.
  [[nodiscard]] bool check(const Record& record);

  // Enters the inode into the census, unless nothing is left of it.
  void finish(Census& census);

 private:
  bool is_deleted() const { return is_orphan_ && inode_->links == 0 && id_ != kRootInode; }
  bool is_of_type(uint32_t type);
  bool check_inode(const Record& record);
  void check_run(const Record& record);
  void check_totals();

  const Context& context_;
  InodeId id_;
  bool is_orphan_;
  std::optional<Inode> inode_;
  bool is_remade_ = false;
  XattrCheck xattrs_;
  uint64_t blocks_ = 0;
  uint64_t runs_end_ = 0;  // File blocks, as is the next.
  uint64_t written_end_ = 0;
  uint64_t target_bytes_ = 0;
};

}  // namespace mostfs
