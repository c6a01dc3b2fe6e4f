#include "fs/data/file_data.h"

#include "fs/inode/permissions.h"

namespace mostfs {
namespace {

void fill_with_zeros(Bytes bytes) {
  std::memset(bytes.data(), 0, bytes.size());
}

// Returns where the data of a file block is, or nothing if the block reads as zeros.
std::optional<ExtentRange> written_block(const Mapping& mapping, uint64_t block) {
  const FileBlocks wanted{block, block + 1};
  for (const Run& run : mapping.runs) {
    if (run.blocks().overlaps(wanted) && !run.unwritten) return run.clipped_to(wanted).where;
  }
  return std::nullopt;
}

// Widens `blocks` far enough to cover the whole of any run that overlaps it.
FileBlocks with_whole_runs(const FileBlocks& blocks) {
  return {blocks.first - std::min<uint64_t>(blocks.first, kBlocksPerExtent),
          blocks.end + kBlocksPerExtent};
}

// Whether fdatasync needs the record of that write, and not only its data.
bool changes_layout(const FileData::FileState& file, const FileBuffer& buffer) {
  return buffer.end() > file.inode.size_bytes || !file.mapping.holes.empty() ||
         std::ranges::any_of(file.mapping.runs, &Run::unwritten);
}

// Whether extending the file to `zeros_to` would expose the undefined rest of its last block.
bool exposes_tail(const Inode& inode, uint64_t zeros_to) {
  return inode.size_bytes < zeros_to && inode.size_bytes % kBlockBytes != 0;
}

DeviceNeed need_of_new_data(Pin pin) {
  if (pin == Pin::none) return DeviceNeed::undecided;
  return tier_of(pin) == Tier::capacity ? DeviceNeed::capacity : DeviceNeed::performance;
}

}  // namespace

FileData::FileData(Scheduler& scheduler, Store& store, Placement& placement,
                   BlockAllocator& allocator, LiveInodes& live, UnsyncedFiles& unsynced,
                   Attributes& attributes)
    : scheduler_(scheduler),
      store_(store),
      placement_(placement),
      allocator_(allocator),
      live_(live),
      unsynced_(unsynced),
      attributes_(attributes) {}

Task<Result<uint64_t>> FileData::read(InodeId id, FileBuffer buffer, bool record_access) {
  if (buffer.offset > kMaxFileBytes || buffer.bytes > kMaxTransferBytes) co_return Errc::invalid;
  RangeLock lock(live_, id, buffer.blocks(), RangeLock::Mode::shared);
  co_await lock.acquire();
  CO_TRY_ASSIGN(const FileState file, co_await state_of(id, buffer.blocks()));
  if (buffer.offset >= file.inode.size_bytes || buffer.bytes == 0) co_return 0;

  CO_TRY(co_await read_blocks(file.mapping, buffer));
  if (record_access && attributes_.wants_access_recorded(file.inode)) {
    co_await attributes_.record_access(id);
  }
  co_return std::min(buffer.bytes, file.inode.size_bytes - buffer.offset);
}

// The data is written first. The records that point at it follow, and depend on it.
Task<Result<FilePrivileges>> FileData::write(InodeId id, FileBuffer buffer, WriteRules rules) {
  if (!store_.is_writable()) co_return Errc::read_only;
  if (buffer.bytes > kMaxTransferBytes) co_return Errc::invalid;
  if (buffer.offset > kMaxFileBytes - buffer.bytes) co_return Errc::too_large;
  if (buffer.bytes == 0) co_return FilePrivileges::kept;

  const FileBlocks blocks = buffer.blocks();
  const bool metadata_is_short = store_.is_short_of_room();
  const FileBlocks locked = metadata_is_short ? with_whole_runs(blocks) : blocks;
  std::optional<RangeLock> lock;
  Durability written;
  CO_TRY_ASSIGN(FileState file, co_await begin_change(lock, id, locked, blocks,
                                                      blocks.first * kBlockBytes, written));
  const bool appends = buffer.offset >= file.inode.size_bytes || rules.predates_append_only;
  CO_TRY(check_may_alter(file.inode, appends ? Alteration::addition : Alteration::other));
  if (buffer.bytes != blocks.count() * kBlockBytes) CO_TRY(co_await complete_edges(file, buffer));

  std::vector<Run> runs = file.mapping.runs;
  FirstWrites first_writes(allocator_.ledger());
  for (const Run& run : runs) {
    if (run.unwritten) first_writes.add(run.where);
  }
  if (metadata_is_short) CO_TRY(co_await zero_around(file, buffer, first_writes, written));
  std::vector<Reservation> reserved;
  const uint64_t file_bytes = std::max(file.inode.size_bytes, buffer.end());
  const Destination destination{file.inode.pin()};
  for (FileBlocks hole : file.mapping.holes) {
    for (; !hole.empty(); hole.first = runs.back().end()) {
      CO_TRY_ASSIGN(Reservation reservation,
                    co_await allocator_.reserve(id, hole, file_bytes, destination));
      runs.push_back(reservation.run());
      runs.back().unwritten = true;
      reserved.push_back(std::move(reservation));
    }
  }
  const Status status = co_await write_runs(runs, buffer, written);
  unsynced_.note_writes(id, written);
  CO_TRY(status);
  if (!changes_metadata(file, buffer, rules)) co_return FilePrivileges::kept;

  const Result<FilePrivileges> recorded =
      co_await record_write(file, buffer, rules, reserved, written);
  if (changes_layout(file, buffer)) unsynced_.note_layout(id);
  co_return recorded;
}

Task<Status> FileData::sync(InodeId id, SyncScope scope) {
  live_.note_sync(id);
  return unsynced_.sync(id, scope);
}

Task<Result<DeviceNeed>> FileData::device_need(InodeId id, FileBlocks blocks, Direction direction) {
  CO_TRY_ASSIGN(const FileState file, co_await state_of(id, blocks));
  const bool is_write = direction == Direction::write;
  DeviceNeed need = DeviceNeed::performance;
  if (is_write && !file.mapping.holes.empty()) need = need_of_new_data(file.inode.pin());
  for (const Run& run : file.mapping.runs) {
    if (is_write || !run.unwritten)
      need = std::max(need, placement_.locator().device_need(run.where));
  }
  co_return need;
}

void FileData::close_for_writing(InodeId id) {
  live_.close_writer(id);
  if (!live_.has_writers(id)) allocator_.drop_claims(id);
}

Task<Result<FileData::FileState>> FileData::begin_change(std::optional<RangeLock>& lock, InodeId id,
                                                         FileBlocks blocks, FileBlocks mapped,
                                                         uint64_t zeros_to, Durability& written) {
  CO_TRY_ASSIGN(FileState file, co_await lock_and_map(lock, id, blocks, mapped));

  // Only now is the file's end known. If its last block lies before the lock, take a wider lock.
  // The file is unlocked in between and may shrink, so look again each time.
  while (exposes_tail(file.inode, zeros_to) && file.inode.size_bytes / kBlockBytes < blocks.first) {
    blocks.first = file.inode.size_bytes / kBlockBytes;
    CO_TRY_ASSIGN(file, co_await lock_and_map(lock, id, blocks, mapped));
  }
  if (exposes_tail(file.inode, zeros_to)) {
    const uint64_t size = file.inode.size_bytes;
    CO_TRY(co_await zero_in_block(id, size, kBlockBytes - size % kBlockBytes, written));
  }
  co_return file;
}

// Gives up what `lock` holds, if anything, before it waits for `blocks`.
Task<Result<FileData::FileState>> FileData::lock_and_map(std::optional<RangeLock>& lock, InodeId id,
                                                         FileBlocks blocks, FileBlocks mapped) {
  lock.emplace(live_, id, blocks, RangeLock::Mode::exclusive);
  co_await lock->acquire();
  co_return co_await state_of(id, mapped);
}

Task<Status> FileData::zero_in_block(InodeId id, uint64_t offset, uint64_t bytes,
                                     Durability& written) {
  const FileBlocks block = FileBlocks::covering(offset, bytes);
  CO_TRY_ASSIGN(const FileState file, co_await state_of(id, block));
  if (!written_block(file.mapping, block.first)) co_return success();
  const Buffer memory(kBlockBytes);
  const FileBuffer buffer{memory.data(), offset, bytes};
  CO_TRY(co_await read_blocks(file.mapping, buffer));
  fill_with_zeros(buffer.payload());
  co_return co_await write_run(file.mapping.runs.front(), buffer, written);
}

Task<Result<FileData::FileState>> FileData::state_of(InodeId id, FileBlocks blocks) {
  return store_.transact(Intent::read, [=](Transaction& transaction) -> Result<FileState> {
    TRY_ASSIGN(const Inode inode, load_regular_file(transaction, id));
    TRY_ASSIGN(Mapping mapping, RunMap(transaction, id).map(blocks));
    return FileState{inode, std::move(mapping)};
  });
}

Task<Status> FileData::read_blocks(const Mapping& mapping, FileBuffer buffer) {
  for (const FileBlocks& hole : mapping.holes) fill_with_zeros(buffer.memory_of(hole));
  if (mapping.runs.size() == 1 && !mapping.runs.front().unwritten) {
    const Run& run = mapping.runs.front();
    co_return co_await placement_.read(run.where, buffer.memory_of(run.blocks()), buffer.ticket);
  }
  TaskGroup reads(scheduler_);
  for (const Run& run : mapping.runs) {
    const Bytes memory = buffer.memory_of(run.blocks());
    run.unwritten ? fill_with_zeros(memory)
                  : void(reads.spawn(placement_.read(run.where, memory, buffer.ticket)));
  }
  co_return co_await reads.join();
}

// Fills the room around the payload with what the file has there, and with zeros past its end.
Task<Status> FileData::complete_edges(const FileState& file, FileBuffer buffer) {
  const uint64_t start = buffer.blocks().first * kBlockBytes;
  const std::array<std::pair<uint64_t, uint64_t>, 2> edges = {
      {{start, buffer.offset}, {buffer.end(), buffer.blocks().end * kBlockBytes}}};
  Buffer old;
  std::optional<ExtentRange> already_read;
  for (const auto& [from, to] : edges) {
    const Bytes edge(buffer.memory + (from - start), to - from);
    fill_with_zeros(edge);
    const uint64_t kept_to = std::min(to, file.inode.size_bytes);
    const std::optional<ExtentRange> where = written_block(file.mapping, from / kBlockBytes);
    if (kept_to <= from || !where) continue;
    if (where != already_read) {
      old = Buffer(kBlockBytes);
      CO_TRY(co_await placement_.read(*where, old.bytes(), buffer.ticket));
      already_read = where;
    }
    std::memcpy(edge.data(), old.data() + from % kBlockBytes, kept_to - from);
  }
  co_return success();
}

// Writing part of an unwritten run splits its record, which needs room for metadata. Allocated
// space must stay writable when that room is short. So this zeroes the rest of such runs, up to the
// end of the file, and adds those parts to the mapping, which marks them as written too.
Task<Status> FileData::zero_around(FileState& file, FileBuffer buffer, FirstWrites& first_writes,
                                   Durability& written) {
  const FileBlocks blocks = buffer.blocks();
  const uint64_t file_end = std::max(divide_up(file.inode.size_bytes, kBlockBytes), blocks.end);
  CO_TRY_ASSIGN(const FileState around, co_await state_of(file.inode.id, with_whole_runs(blocks)));
  for (const Run& run : around.mapping.runs) {
    if (!run.unwritten || !run.blocks().overlaps(blocks)) continue;
    const std::array margins = {FileBlocks{run.file_block, blocks.first},
                                FileBlocks{blocks.end, std::min(run.end(), file_end)}};
    for (const FileBlocks& margin : margins) {
      if (margin.empty()) continue;
      CO_TRY_ASSIGN(const Buffer memory, Buffer::allocate(margin.count() * kBlockBytes));
      fill_with_zeros(memory.bytes());
      const FileBuffer zeros{memory.data(), margin.first * kBlockBytes, memory.size()};
      first_writes.add(run.clipped_to(margin).where);
      CO_TRY(co_await write_run(run.clipped_to(margin), zeros, written));
      file.mapping.runs.push_back(run.clipped_to(margin));
    }
  }
  co_return success();
}

Task<Status> FileData::write_run(Run run, FileBuffer buffer, Durability& written) {
  const Contents before = run.unwritten ? Contents::unwritten : Contents::written;
  CO_TRY_ASSIGN(
      const Durability more,
      co_await placement_.write(run.where, buffer.memory_of(run.blocks()), before, buffer.ticket));
  written.include(more);
  co_return success();
}

Task<Status> FileData::write_runs(std::span<const Run> runs, FileBuffer buffer,
                                  Durability& written) {
  if (runs.size() == 1) co_return co_await write_run(runs.front(), buffer, written);
  TaskGroup writes(scheduler_);
  for (const Run& run : runs) writes.spawn(write_run(run, buffer, written));
  co_return co_await writes.join();
}

bool FileData::changes_metadata(const FileState& file, FileBuffer buffer, WriteRules rules) const {
  if (changes_layout(file, buffer) || rules.drop_set_ids) return true;
  return rules.update_times &&
         (file.inode.modified != scheduler_.calendar_time() || file.inode.has_xattrs());
}

Task<Result<FilePrivileges>> FileData::record_write(const FileState& file, FileBuffer buffer,
                                                    WriteRules rules,
                                                    std::span<Reservation> reserved,
                                                    Durability written) {
  const bool new_layout = changes_layout(file, buffer);
  const auto record = [=, this, &file](Transaction& transaction) -> Result<FilePrivileges> {
    TRY_ASSIGN(Inode inode, load_inode(transaction, file.inode.id));
    for (const Run& run : file.mapping.runs) {
      if (run.unwritten) TRY(RunMap(transaction, inode.id).mark_written(run, allocator_.ledger()));
    }
    for (Reservation& reservation : reserved) {
      TRY(reservation.use(transaction, inode, Contents::written));
    }
    inode.size_bytes = std::max(inode.size_bytes, buffer.end());
    if (new_layout) transaction.depend_on(written);

    FilePrivileges privileges = FilePrivileges::kept;
    if (rules.update_times) {
      inode.mark_modified(scheduler_.calendar_time());
      XattrTable xattrs(transaction, inode, store_.superblock().salt);
      const SetIdBits set_ids = rules.drop_set_ids ? SetIdBits::drop : SetIdBits::keep;
      TRY_ASSIGN(privileges, drop_privileges(xattrs, inode, set_ids));
    }
    save_inode(transaction, inode);
    return privileges;
  };
  return store_.transact(Intent::completion, record);
}

}  // namespace mostfs
