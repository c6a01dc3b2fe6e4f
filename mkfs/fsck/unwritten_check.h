// Checks that each extent's record of unwritten blocks names only blocks of unwritten runs. A move
// leaves those blocks behind, so one too many would lose data. One too few is no fault.
#pragma once

#include "extent/block_set.h"
#include "mkfs/fsck/draft.h"

namespace mostfs {

class UnwrittenCheck {
 public:
  UnwrittenCheck(Draft& draft, Problems& problems) : draft_(draft), problems_(problems) {}

  // Call this for every Kind::unwritten record, in key order, before the first confirm().
  void note(const Record& record);

  // Call this for the blocks of every unwritten run that is kept.
  void confirm(const ExtentRange& range);

  // Takes every block that was not confirmed out of its record.
  Task<Status> finish();

 private:
  struct Extent {
    uint64_t id;
    BlockSet unconfirmed;
  };

  Task<Status> correct(Extent extent);

  Draft& draft_;
  Problems& problems_;
  std::deque<Extent> extents_;  // They are sorted by id.
};

}  // namespace mostfs
