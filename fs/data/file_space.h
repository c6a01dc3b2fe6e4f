// Manages a regular file's size and blocks, apart from writing it. It truncates, allocates, punches
// holes, and finds out where the data is. Long work is done in steps, each a transaction.
#pragma once

#include "fs/data/file_data.h"
#include "fs/volume_status.h"

namespace mostfs {

struct ByteRange {
  uint64_t offset = 0;
  uint64_t bytes = 0;

  uint64_t end() const { return offset + bytes; }
};

enum class SizeRule { extend, keep };
enum class SeekTarget { data, hole };

// Frees the first few runs within `blocks`, and takes them out of `blocks`, which is empty once
// none is left. The caller saves the inode.
Status free_some_runs(Transaction& transaction, BlockLedger& ledger, Inode& inode,
                      FileBlocks& blocks);

class FileSpace {
 public:
  FileSpace(Scheduler& scheduler, Store& store, const Locator& locator, BlockAllocator& allocator,
            const LiveInodes& live, UnsyncedFiles& unsynced, FileData& data)
      : scheduler_(scheduler),
        store_(store),
        locator_(locator),
        allocator_(allocator),
        live_(live),
        unsynced_(unsynced),
        data_(data) {}

  // `amend` makes further changes to the inode, in the same transaction that sets the new size.
  using Amendment = std::function<Status(Transaction&, Inode&)>;
  Task<Status> truncate(InodeId id, uint64_t size_bytes, Amendment amend = {});

  // These are the modes of fallocate(2). After an error, what was allocated by then stays.
  Task<Status> allocate(InodeId id, ByteRange range, SizeRule size);
  Task<Status> punch_hole(InodeId id, ByteRange range);
  Task<Status> zero_range(InodeId id, ByteRange range, SizeRule size);

  // Returns the offset of the first data or hole from `offset` on, as lseek(2) does.
  Task<Result<uint64_t>> seek(InodeId id, uint64_t offset, SeekTarget target);
  Task<Result<Whereabouts>> where(InodeId id);

  // Frees what lies past the end of the file, and then the orphan record that asked for that. The
  // caller has those blocks locked.
  Task<Status> finish_truncation(InodeId id);

 private:
  // One operation's lock, and what it has written.
  struct Edit {
    InodeId id;
    std::optional<RangeLock> lock;
    Durability written;
    uint64_t size_bytes = 0;  // The file's size when the operation began.
  };

  // Changes the inode or its runs, and takes what it has dealt with out of `blocks`.
  using Step = std::function<Status(Transaction&, Inode&, FileBlocks& blocks)>;

  Task<Status> begin(Edit& edit, ByteRange range, SizeRule size);
  Task<Status> finish(Edit& edit, uint64_t least_size_bytes);
  Task<Status> in_steps(InodeId id, Intent intent, FileBlocks blocks, Step step);
  Task<Status> zero_edges(Edit& edit, ByteRange range);
  Task<Status> fill_holes(InodeId id, FileBlocks blocks, uint64_t file_bytes);

  Scheduler& scheduler_;
  Store& store_;
  const Locator& locator_;
  BlockAllocator& allocator_;
  const LiveInodes& live_;
  UnsyncedFiles& unsynced_;
  FileData& data_;
};

}  // namespace mostfs
