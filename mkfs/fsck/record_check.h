// The first pass over the records hands each, in key order, to the check that knows its kind.
#pragma once

#include "mkfs/fsck/inode_check.h"

namespace mostfs {

class RecordCheck {
 public:
  RecordCheck(const InodeCheck::Context& context, Census& census)
      : context_(context), census_(census) {}

  Task<Status> run(ShareDone progress);

  // Returns nothing if the record of the counters is missing or malformed.
  const std::optional<format::Counters>& counters() const { return counters_; }

 private:
  void check(const Record& record);
  RecordFit check_volume_record(const Record& record);
  void turn_to(InodeId id);

  InodeCheck::Context context_;
  Census& census_;
  std::optional<format::Counters> counters_;
  std::vector<InodeId> orphans_;  // They are sorted.
  std::optional<InodeCheck> current_;
};

}  // namespace mostfs
