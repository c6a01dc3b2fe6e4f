// With its writeback cache, the kernel owns the size and times of a file and holds writes that we
// have not seen. Without it, the kernel still holds stores to a mapping. KernelCache tracks what
// the kernel may be holding, and keeps applications from being misled by it. To "pull" dirty pages
// is to make the kernel send them to us as writes. Every call needs the core lock.
#pragma once

#include <atomic>
#include <optional>
#include <unordered_map>
#include <unordered_set>

#include "fs/fuse/file_ends.h"
#include "fs/fuse/handles.h"
#include "fs/fuse/notifier.h"

namespace mostfs {

class KernelCache {
 public:
  explicit KernelCache(Session& session);

  FileEnds& ends() { return ends_; }

  void note_writer_opened(InodeId id, const fuse_file_info& handle);
  Task<> note_writer_closed(InodeId id, fuse_file_info handle);
  void note_last_writer_closed(InodeId id);
  void note_forgotten(InodeId id);

  // Returns the most that any open handle of the file can do to the cache.
  Dirtying dirtying(InodeId id) const;
  bool may_hold_dirty_pages() const { return !dirtiers_.empty(); }

  // A cached write does not say which handle made it. This says whether it can have come from one
  // that was opened while the file was not append-only.
  bool has_unrestricted_dirtier(InodeId id) const;

  // The kernel lets a program store to a mapping of an immutable or append-only file. We refuse
  // those pages when they are written back, and nobody who opens the file must see them before.
  bool may_hold_forbidden_stores(const Inode& inode) const;

  // Returns the most dirty data that the kernel may hold at this moment, for all files together.
  uint64_t most_dirty_bytes() const;

  // Returns when the writes that the kernel held for the range have been served. A range of no
  // bytes reaches to the end of the file. Unless the kernel `tracks_writeback`, this can miss a
  // write that was already on its way to us.
  Task<Status> pull_dirty_pages(InodeId id, ByteRange range);

  // Call it before a file gets a name under which it is expected to be whole. If the kernel held
  // data for it that could not be written, this fails, once.
  Task<Status> pull_whole_file(InodeId id);

  // Pulls the dirty pages of every file, for a sync. The kernel starts to write them before it
  // passes sync(2) on, but may not wait for them. It goes on after an error, and returns the last
  // one.
  Task<Status> pull_everything();

  // Unless the kernel `has_coherent_direct_io`, call this before and after a write through a handle
  // that is_diverted(). The kernel would go on using the pages that other handles have cached.
  Task<Status> drop_bypassed_pages(InodeId id, ByteRange range);

  // Returns the attributes to give to the kernel. Programs take a file that has a size and no
  // blocks for one large hole, so a file whose only data may be in the cache is shown with one
  // block.
  Inode as_shown(Inode inode);

  // Acts like as_shown(), for the answer to a CREATE.
  Inode as_created(Inode inode) const;

  // A failed write from the cache fails the next fsync or close, but never a write(2), so a program
  // that does neither would write to a full volume for ever. When enough has failed, the error is
  // due: the caller must invalidate the file's attributes. The next write(2) then asks for them,
  // and gets take_write_error().
  enum class WriteError { held_back, due };
  WriteError note_failed_write(InodeId id, uint64_t bytes, Errc error);
  Status take_write_error(InodeId id);

  // From now on, every write(2) into the cache fails with ENOTCONN by way of take_write_error(),
  // since the daemon is about to stop and would never get the data.
  void refuse_writes();

  // Returns how long the kernel may keep the attributes. It is 0 if writes into the cache must
  // fail, so that each of them asks again. This needs no lock.
  double attribute_seconds(const Inode& inode) const;

  // Returns the free space if it has changed much since it was last returned, and otherwise
  // nothing.
  std::optional<uint64_t> news_of_free_bytes();

  // Writes that bypass the cache leave the kernel's times as they are, and it never takes ours. It
  // may even send its own back, which must not undo the writes' time.
  void note_bypassing_writer(const Inode& inode);
  void note_time_set(const Inode& inode);
  bool is_outdated_time(InodeId id, Timestamp modified) const;

  // The kernel drops cached pages before a direct write but not after it, so a read that races with
  // the write can leave old data there. The kernel also keeps a page that we have refused. The next
  // open through the cache must keep neither.
  void note_may_be_stale(InodeId id) { maybe_stale_.insert(id); }
  bool take_may_be_stale(InodeId id) { return maybe_stale_.erase(id) > 0; }

 private:
  // A file's open handles that can leave dirty pages.
  struct Dirtiers {
    uint32_t by_mapping = 0;
    uint32_t by_writing = 0;
    uint32_t unrestricted = 0;  // So many of all these are not only_appends().
    bool shown_with_block = false;

    uint32_t& count_of(Dirtying how) {
      return how == Dirtying::by_writing ? by_writing : by_mapping;
    }
  };

  // A file's writes from the cache that have failed since it was opened for writing.
  struct FailedWrites {
    uint64_t bytes = 0;     // So much has failed since the last report.
    bool reported = false;  // A write(2) has been given an error.
    Status unreported;      // The next write(2) gets this.
    Status for_next_name;   // The next pull_whole_file() gets this.
  };

  bool may_hide_data(const Inode& inode) const;
  Task<Status> pull_while_written(InodeId id);
  Detached evict(InodeId id);

  Session& session_;
  Notifier notifier_;
  FileEnds ends_;
  ByteBudget turn_to_pull_everything_;  // Syncs take turns, which leaves threads for other pulls.
  std::unordered_map<InodeId, Dirtiers> dirtiers_;
  std::unordered_map<InodeId, FailedWrites> failed_writes_;
  std::unordered_map<InodeId, Timestamp> outdated_times_;
  std::unordered_set<InodeId> maybe_stale_;
  uint64_t told_free_bytes_ = 0;
  std::atomic<bool> refusing_writes_ = false;
};

}  // namespace mostfs
