// Reads, writes and syncs the bytes of regular files.
//
// The layers below deal only in whole blocks. What a file's last block holds beyond the end of the
// file is undefined, so that truncating overwrites nothing. Whatever extends the file zeroes that
// tail first.
#pragma once

#include "fs/blocks/block_allocator.h"
#include "fs/inode/attributes.h"
#include "fs/inode/permissions.h"
#include "fs/inode/unsynced_files.h"
#include "placement/device_need.h"

namespace mostfs {

// The most that one read or write may move.
constexpr uint64_t kMaxTransferBytes = 1 * kMiB;

// Some bytes of a file, in aligned memory that has room for the whole blocks around them. Reading
// and writing both use that room, so the bytes themselves are never copied.
struct FileBuffer {
  std::byte* memory;
  uint64_t offset;
  uint64_t bytes;
  Ticket* ticket = nullptr;  // If there is one, it is charged for the transfer.

  static uint64_t memory_bytes(uint64_t offset, uint64_t bytes) {
    return round_up(offset % kBlockBytes + bytes, kBlockBytes);
  }

  uint64_t end() const { return offset + bytes; }
  FileBlocks blocks() const { return FileBlocks::covering(offset, bytes); }
  Bytes payload() const { return {memory + offset % kBlockBytes, bytes}; }
  Bytes memory_of(const FileBlocks& part) const {
    return {memory + (part.first - blocks().first) * kBlockBytes, part.count() * kBlockBytes};
  }
};

struct WriteRules {
  // These are for a write that bypassed the page cache. For one that did not, the kernel has
  // already updated the times and dropped the privileges.
  bool update_times = true;
  bool drop_set_ids = false;

  // As on ext4, a handle from before `chattr +a` may go on writing anywhere.
  bool predates_append_only = false;
};

class FileData {
 public:
  FileData(Scheduler& scheduler, Store& store, Placement& placement, BlockAllocator& allocator,
           LiveInodes& live, UnsyncedFiles& unsynced, Attributes& attributes);

  // Returns how many bytes were read, which is fewer than asked for only at the end of the file.
  Task<Result<uint64_t>> read(InodeId id, FileBuffer buffer, bool record_access = true);

  // Writes everything or fails. A write can cost the file its set-ID bits and capabilities.
  Task<Result<FilePrivileges>> write(InodeId id, FileBuffer buffer, WriteRules rules = {});

  Task<Status> sync(InodeId id, SyncScope scope);

  // Predicts which device a read or a write will wait for. It takes no lock, so the data may move
  // before the request begins.
  Task<Result<DeviceNeed>> device_need(InodeId id, FileBlocks blocks, Direction direction);

  void open_for_writing(InodeId id) { live_.open_writer(id); }
  void close_for_writing(InodeId id);

  // A file as it is when a change begins.
  struct FileState {
    Inode inode;
    Mapping mapping;
  };

  // Locks `blocks` exclusively, and maps the blocks in `mapped`.
  //
  // If the file ends before the byte offset `zeros_to`, the change will extend it, and the gap must
  // read as zeros. So this also locks the file's last block and zeroes its tail. That write is
  // added to `written`, on which the transaction that extends the file must depend.
  Task<Result<FileState>> begin_change(std::optional<RangeLock>& lock, InodeId id,
                                       FileBlocks blocks, FileBlocks mapped, uint64_t zeros_to,
                                       Durability& written);

  // Zeroes bytes inside one block, if that block has data. The caller has it locked.
  Task<Status> zero_in_block(InodeId id, uint64_t offset, uint64_t bytes, Durability& written);

 private:
  Task<Result<FileState>> lock_and_map(std::optional<RangeLock>& lock, InodeId id,
                                       FileBlocks blocks, FileBlocks mapped);
  Task<Result<FileState>> state_of(InodeId id, FileBlocks blocks);
  Task<Status> read_blocks(const Mapping& mapping, FileBuffer buffer);
  Task<Status> complete_edges(const FileState& file, FileBuffer buffer);
  Task<Status> zero_around(FileState& file, FileBuffer buffer, FirstWrites& first_writes,
                           Durability& written);
  Task<Status> write_run(Run run, FileBuffer buffer, Durability& written);
  Task<Status> write_runs(std::span<const Run> runs, FileBuffer buffer, Durability& written);
  bool changes_metadata(const FileState& file, FileBuffer buffer, WriteRules rules) const;
  Task<Result<FilePrivileges>> record_write(const FileState& file, FileBuffer buffer,
                                            WriteRules rules, std::span<Reservation> reserved,
                                            Durability written);

  Scheduler& scheduler_;
  Store& store_;
  Placement& placement_;
  BlockAllocator& allocator_;
  LiveInodes& live_;
  UnsyncedFiles& unsynced_;
  Attributes& attributes_;
};

}  // namespace mostfs
