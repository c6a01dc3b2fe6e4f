// What is known of an inode only while it is in use: who refers to it, and which of its blocks are
// locked.
#pragma once

#include <functional>
#include <unordered_map>
#include <vector>

#include "extent/store/transaction.h"

namespace mostfs {

// Blocks of a file, from `first` up to but not including `end`.
struct FileBlocks {
  uint64_t first = 0;
  uint64_t end = kLastOffset;

  // Returns the blocks that those bytes touch.
  static FileBlocks covering(uint64_t offset, uint64_t bytes) {
    return {offset / kBlockBytes, divide_up(offset + bytes, kBlockBytes)};
  }

  bool empty() const { return first >= end; }
  uint64_t count() const { return end - first; }
  bool overlaps(const FileBlocks& with) const { return first < with.end && with.first < end; }
};

class LiveInodes;
struct LiveInode;

// A lock on some blocks of a file. It joins the file's queue when it is constructed, holds the
// blocks once acquire() has returned, and lets go of them when it is destroyed.
class RangeLock {
 public:
  enum class Mode { shared, exclusive };

  // An entry of the queue. It repeats `blocks` and `mode`, so that a search follows no pointers.
  struct Place {
    const RangeLock* owner;
    FileBlocks blocks;
    Mode mode;
  };

  RangeLock(LiveInodes& inodes, InodeId inode, FileBlocks blocks, Mode mode);
  RangeLock(const RangeLock&) = delete;
  ~RangeLock();

  Task<> acquire();
  // This is for a caller for whom the holder may be waiting. It fails with `busy` at the deadline.
  Task<Status> acquire_before(TimePoint deadline);

 private:
  bool is_blocked() const;

  LiveInodes& inodes_;
  InodeId inode_;
  LiveInode& live_;
  FileBlocks blocks_;
  Mode mode_;
};

struct LiveInode {
  explicit LiveInode(Scheduler& scheduler) : unlocked(scheduler) {}

  uint64_t references = 0;
  uint32_t writers = 0;
  bool unlinked = false;
  bool was_synced = false;
  std::vector<RangeLock::Place> locks;
  Signal unlocked;
};

class LiveInodes {
 public:
  // `abandoned` is called when an inode has neither links nor references any more.
  LiveInodes(Scheduler& scheduler, std::function<void(InodeId)> abandoned)
      : scheduler_(scheduler), abandoned_(std::move(abandoned)) {}

  // References are the kernel's lookup count.
  void reference(InodeId inode) { ++entry_for(inode).references; }
  void forget(InodeId inode, uint64_t references);
  void forget_all();
  bool is_referenced(InodeId inode) const;

  // Call the first when an inode has lost its last link, and the second when one without links has
  // got one.
  void mark_unlinked(InodeId inode);
  void mark_linked(InodeId inode);

  // These count the handles that are open for writing.
  void open_writer(InodeId inode) { ++entry_for(inode).writers; }
  void close_writer(InodeId inode);
  bool has_writers(InodeId inode) const;

  // Remembers that the file has been synced while in use, which order_removal() goes by.
  void note_sync(InodeId inode);

  // Call this in a transaction that takes data away from a file. A program may have just copied
  // that data without syncing the copy, as gzip does, and a power cut must not take both. So the
  // transaction overtakes no deferred change, unless the file's user has shown, by syncing it, that
  // it orders its own writes.
  void order_removal(Transaction& transaction, InodeId inode) const;

  TimePoint last_unlinked_at() const { return last_unlinked_at_; }

 private:
  friend class RangeLock;

  LiveInode& entry_for(InodeId inode);
  void drop_if_unused(InodeId inode, LiveInode& live);

  Scheduler& scheduler_;
  std::function<void(InodeId)> abandoned_;
  std::unordered_map<InodeId, LiveInode> inodes_;
  TimePoint last_unlinked_at_ = TimePoint::min();
};

}  // namespace mostfs
