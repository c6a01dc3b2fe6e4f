// The first pass: every record, in key order, goes to the check that knows its kind.
#pragma once

#include "mkfs/fsck/inode_check.h"

namespace mostfs {

class RecordCheck {
 public:
  RecordCheck(const InodeCheck::Context& context, Census& census)
      : context_(context), census_(census) {}

  Task<Status> run(ShareDone progress);

  // Nothing if they are lost.
  const std::optional<format::Counters>& counters() const { return counters_; }

 private:
  void check(const Record& record);
  bool check_volume_record(const Record& record);
  void turn_to(InodeId id);

  InodeCheck::Context context_;
  Census& census_;
  std::optional<format::Counters> counters_;
  std::vector<InodeId> orphans_;  // In order.
  std::optional<InodeCheck> current_;
};

}  // namespace mostfs
