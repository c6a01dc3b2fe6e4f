// Finishes what orphan records ask for: deleting inodes that have no links and are no longer in
// use, and truncations that a crash cut short.
#pragma once

#include <deque>

#include "fs/data/file_space.h"

namespace mostfs {

enum class Deletion { unfinished, finished };

class Reaper {
 public:
  Reaper(Scheduler& scheduler, Store& store, LiveInodes& live, BlockAllocator& allocator,
         FileSpace& space);

  // Starts on every orphan that the last mount left. Each file that is to be truncated is locked
  // by the time this returns.
  Task<Status> resume();

  // Queues the deletion of an inode that has neither links nor references. Only a few are deleted
  // at a time.
  void reap(InodeId id);

  // Waits until a deletion has ended, if one is under way. A writer who is out of space calls this.
  Task<Relief> finish_deletions();

  Task<> finish_all() { return reaping_.wait_until_fewer_than(1); }

 private:
  Task<> delete_queued();
  Task<Result<Inode>> inode_of(InodeId id);
  Task<> finish_orphan(InodeId id);
  Task<Status> finish_locked(InodeId id);
  Result<Deletion> delete_some(Transaction& transaction, InodeId id, FileBlocks& blocks);

  Scheduler& scheduler_;
  Store& store_;
  LiveInodes& live_;
  BlockAllocator& allocator_;
  FileSpace& space_;
  TaskGroup reaping_;
  std::deque<InodeId> queued_;
  size_t deleters_ = 0;

  // Counts the orphans whose lock has been acquired. The others may be waiting for the very writer
  // who is out of space, so finish_deletions() must not wait for them.
  uint64_t working_ = 0;
  uint64_t finished_ = 0;
  Signal changed_;
};

}  // namespace mostfs
