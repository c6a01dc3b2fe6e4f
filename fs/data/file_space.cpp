#include "fs/data/file_space.h"

namespace mostfs {
namespace {

// A step has to fit into the room for metadata that is kept for deleting; see
// extent/store/room.cpp.
constexpr int kRunsPerStep = 8;

// The blocks that lie wholly inside the range.
FileBlocks blocks_inside(const ByteRange& range) {
  return {divide_up(range.offset, kBlockBytes), range.end() / kBlockBytes};
}

FileBlocks blocks_past(uint64_t size_bytes) {
  return {.first = divide_up(size_bytes, kBlockBytes)};
}

// Calls `visit` for the first few runs within `blocks`, and takes them out of `blocks`.
template <class Visit>
Status for_some_runs(Transaction& transaction, InodeId id, FileBlocks& blocks, Visit visit) {
  for (int i = 0; i < kRunsPerStep && !blocks.empty(); ++i) {
    TRY_ASSIGN(const std::optional<Run> run, RunMap(transaction, id).first_in(blocks));
    if (run) TRY(visit(run->clipped_to(blocks)));
    blocks.first = run ? run->end() : blocks.end;
  }
  return success();
}

// Some bytes of a file that are all data or all hole. An unwritten run counts as a hole.
struct Region {
  SeekTarget kind;
  uint64_t end;
};

Result<Region> region_from(Transaction& transaction, InodeId id, uint64_t offset) {
  TRY_ASSIGN(const std::optional<Run> run,
             RunMap(transaction, id).first_in({.first = offset / kBlockBytes}));
  if (!run) return Region{SeekTarget::hole, kMaxFileBytes};
  const uint64_t start = run->file_block * kBlockBytes;
  if (start > offset) return Region{SeekTarget::hole, start};
  return Region{run->unwritten ? SeekTarget::hole : SeekTarget::data, run->end() * kBlockBytes};
}

// How far a search for data or for a hole has come.
struct SeekProgress {
  uint64_t offset = 0;
  uint64_t size_bytes = 0;
  bool is_at_target = false;

  bool is_over() const { return is_at_target || offset >= size_bytes; }
};

// Skips a few regions from `offset` on, and stops early at the target or at the end of the file.
Result<SeekProgress> seek_some(Transaction& transaction, InodeId id, uint64_t offset,
                               SeekTarget target) {
  TRY_ASSIGN(const Inode inode, load_inode(transaction, id));
  SeekProgress progress{offset, inode.size_bytes};
  for (int i = 0; i < kRunsPerStep && !progress.is_over(); ++i) {
    TRY_ASSIGN(const Region region, region_from(transaction, id, progress.offset));
    progress.is_at_target = region.kind == target;
    if (!progress.is_at_target) progress.offset = region.end;
  }
  return progress;
}

// The first run in some blocks of a file, if any, and the pin for filling a hole before it.
struct NextRun {
  std::optional<Run> run;
  Pin pin;
};

Result<NextRun> next_run_in(Transaction& transaction, InodeId id, const FileBlocks& blocks) {
  TRY_ASSIGN(const Inode inode, load_inode(transaction, id));
  TRY_ASSIGN(const std::optional<Run> run, RunMap(transaction, id).first_in(blocks));
  return NextRun{run, inode.pin()};
}

}  // namespace

Status free_some_runs(Transaction& transaction, BlockLedger& ledger, Inode& inode,
                      FileBlocks& blocks) {
  return for_some_runs(transaction, inode.id, blocks, [&](const Run& run) -> Status {
    TRY(RunMap(transaction, inode.id).cut(run.blocks()));
    inode.blocks -= run.where.blocks.count;
    return ledger.free(transaction, run.where);
  });
}

Task<Status> FileSpace::truncate(InodeId id, uint64_t size_bytes, Amendment amend) {
  if (size_bytes > kMaxFileBytes) co_return Errc::too_large;
  if (!store_.is_writable()) co_return Errc::read_only;
  Edit edit{id};
  const FileBlocks locked{.first = size_bytes / kBlockBytes};
  const FileBlocks none{0, 0};
  CO_TRY(co_await data_.begin_change(edit.lock, id, locked, none, size_bytes, edit.written));
  unsynced_.note_writes(id, edit.written);
  allocator_.drop_claims(id);

  // It frees the first few runs, and returns the blocks that are left to free. An orphan record
  // sees to those even after a crash.
  const auto resize = [&](Transaction& transaction) -> Result<FileBlocks> {
    TRY_ASSIGN(Inode inode, load_inode(transaction, id));
    FileBlocks doomed = size_bytes <= inode.size_bytes ? blocks_past(size_bytes) : none;
    if (size_bytes < inode.size_bytes) live_.order_removal(transaction, id);
    TRY(free_some_runs(transaction, allocator_.ledger(), inode, doomed));
    if (!doomed.empty()) transaction.put(volume_key(Kind::orphan, raw(id)), "");
    inode.size_bytes = size_bytes;
    inode.mark_modified(scheduler_.calendar_time());
    if (amend) TRY(amend(transaction, inode));
    save_inode(transaction, inode);
    transaction.depend_on(edit.written);
    return doomed;
  };
  CO_TRY_ASSIGN(const FileBlocks left, co_await store_.transact(Intent::release, resize));
  unsynced_.note_layout(id);
  if (left.empty()) co_return success();
  co_return co_await finish_truncation(id);
}

Task<Status> FileSpace::allocate(InodeId id, ByteRange range, SizeRule size) {
  Edit edit{id};
  CO_TRY(co_await begin(edit, range, size));
  const FileBlocks blocks = FileBlocks::covering(range.offset, range.bytes);
  CO_TRY(co_await fill_holes(id, blocks, std::max(edit.size_bytes, range.end())));
  co_return co_await finish(edit, size == SizeRule::extend ? range.end() : 0);
}

Task<Status> FileSpace::punch_hole(InodeId id, ByteRange range) {
  Edit edit{id};
  CO_TRY(co_await begin(edit, range, SizeRule::keep));
  CO_TRY(co_await zero_edges(edit, range));
  const Step free = [this](Transaction& transaction, Inode& inode, FileBlocks& blocks) {
    live_.order_removal(transaction, inode.id);
    return free_some_runs(transaction, allocator_.ledger(), inode, blocks);
  };
  CO_TRY(co_await in_steps(id, Intent::release, blocks_inside(range), free));
  co_return co_await finish(edit, 0);
}

Task<Status> FileSpace::zero_range(InodeId id, ByteRange range, SizeRule size) {
  Edit edit{id};
  CO_TRY(co_await begin(edit, range, size));
  const FileBlocks blocks = FileBlocks::covering(range.offset, range.bytes);
  CO_TRY(co_await fill_holes(id, blocks, std::max(edit.size_bytes, range.end())));
  CO_TRY(co_await zero_edges(edit, range));
  const Step forget = [this](Transaction& transaction, Inode& inode, FileBlocks& rest) {
    live_.order_removal(transaction, inode.id);
    return for_some_runs(transaction, inode.id, rest, [&](const Run& run) {
      if (run.unwritten) return success();
      return RunMap(transaction, inode.id).mark_unwritten(run, allocator_.ledger());
    });
  };
  CO_TRY(co_await in_steps(id, Intent::ordinary, blocks_inside(range), forget));
  co_return co_await finish(edit, size == SizeRule::extend ? range.end() : 0);
}

Task<Result<uint64_t>> FileSpace::seek(InodeId id, uint64_t offset, SeekTarget target) {
  SeekProgress progress{offset};
  const auto step = [&](Transaction& transaction) {
    return seek_some(transaction, id, progress.offset, target);
  };
  for (uint64_t steps = 1;; ++steps) {
    if (steps % 64 == 0) co_await scheduler_.yield();
    CO_TRY_ASSIGN(progress, co_await store_.transact(Intent::read, step));
    if (progress.is_over()) break;
  }
  if (progress.is_at_target) co_return progress.offset;

  // The end of the file counts as a hole, but only for a search that began inside the file.
  if (target == SeekTarget::hole && offset < progress.size_bytes) co_return progress.size_bytes;
  co_return Errc::past_end;
}

Task<Result<Whereabouts>> FileSpace::where(InodeId id) {
  Whereabouts total;
  const Step count = [&](Transaction& transaction, Inode& inode, FileBlocks& blocks) {
    return for_some_runs(transaction, id, blocks, [&](const Run& run) -> Status {
      const uint64_t start = std::min(run.file_block * kBlockBytes, inode.size_bytes);
      const uint64_t end = std::min(run.end() * kBlockBytes, inode.size_bytes);
      TRY_ASSIGN(Whereabouts more, locator_.whereabouts(run.where, end - start));
      if (run.unwritten) more.missing_bytes = 0;  // Zeros can be read without a device.
      transaction.then([&total, more] { total += more; });
      return success();
    });
  };
  const FileBlocks everything;
  CO_TRY(co_await in_steps(id, Intent::read, everything, count));
  co_return total;
}

Task<Status> FileSpace::finish_truncation(InodeId id) {
  const Step free = [this](Transaction& transaction, Inode& inode, FileBlocks& blocks) -> Status {
    blocks.first = std::max(blocks.first, blocks_past(inode.size_bytes).first);
    TRY(free_some_runs(transaction, allocator_.ledger(), inode, blocks));
    if (blocks.empty() && inode.links > 0)
      transaction.erase(volume_key(Kind::orphan, raw(inode.id)));
    return success();
  };
  const FileBlocks everything;
  const Status status = co_await in_steps(id, Intent::release, everything, free);
  // Old data is left past the end of the file, and extending the file would bring it back. So a
  // failure here turns the volume read-only.
  if (!status.ok()) store_.devices().fail(status.error().within("cannot finish a truncation"));
  co_return status;
}

Task<Status> FileSpace::begin(Edit& edit, ByteRange range, SizeRule size) {
  if (range.bytes == 0) co_return Errc::invalid;
  if (range.bytes > kMaxFileBytes || range.offset > kMaxFileBytes - range.bytes) {
    co_return Errc::too_large;
  }
  if (!store_.is_writable()) co_return Errc::read_only;
  const FileBlocks blocks = FileBlocks::covering(range.offset, range.bytes);
  const FileBlocks none{0, 0};
  const uint64_t zeros_to = size == SizeRule::extend ? range.end() : 0;
  CO_TRY_ASSIGN(
      const FileData::FileState file,
      co_await data_.begin_change(edit.lock, edit.id, blocks, none, zeros_to, edit.written));
  edit.size_bytes = file.inode.size_bytes;
  co_return success();
}

Task<Status> FileSpace::finish(Edit& edit, uint64_t least_size_bytes) {
  CO_TRY(co_await store_.transact(Intent::release, [&](Transaction& transaction) -> Status {
    TRY_ASSIGN(Inode inode, load_inode(transaction, edit.id));
    inode.size_bytes = std::max(inode.size_bytes, least_size_bytes);
    inode.mark_modified(scheduler_.calendar_time());
    save_inode(transaction, inode);
    transaction.depend_on(edit.written);
    return success();
  }));
  unsynced_.note_writes(edit.id, edit.written);
  unsynced_.note_layout(edit.id);
  co_return success();
}

Task<Status> FileSpace::in_steps(InodeId id, Intent intent, FileBlocks blocks, Step step) {
  const auto take_step = [&](Transaction& transaction) -> Result<FileBlocks> {
    TRY_ASSIGN(Inode inode, load_inode(transaction, id));
    FileBlocks rest = blocks;
    TRY(step(transaction, inode, rest));
    if (intent != Intent::read) save_inode(transaction, inode);
    return rest;
  };
  for (uint64_t steps = 1; !blocks.empty(); ++steps) {
    if (steps % 64 == 0) co_await scheduler_.yield();
    CO_TRY_ASSIGN(blocks, co_await store_.transact(intent, take_step));
  }
  co_return success();
}

// Zeroes the parts of the range that are not whole blocks.
Task<Status> FileSpace::zero_edges(Edit& edit, ByteRange range) {
  const uint64_t head_end = std::min(round_up(range.offset, kBlockBytes), range.end());
  const uint64_t tail = std::max(range.end() / kBlockBytes * kBlockBytes, head_end);
  const std::array edges = {ByteRange{range.offset, head_end - range.offset},
                            ByteRange{tail, range.end() - tail}};
  for (const ByteRange& edge : edges) {
    if (edge.bytes == 0) continue;
    CO_TRY(co_await data_.zero_in_block(edit.id, edge.offset, edge.bytes, edit.written));
  }
  co_return success();
}

// Gives every hole in `blocks` unwritten runs.
Task<Status> FileSpace::fill_holes(InodeId id, FileBlocks blocks, uint64_t file_bytes) {
  for (uint64_t steps = 1; !blocks.empty(); ++steps) {
    if (steps % 256 == 0) co_await scheduler_.yield();
    const auto find = [&](Transaction& transaction) {
      return next_run_in(transaction, id, blocks);
    };
    CO_TRY_ASSIGN(const NextRun next, co_await store_.transact(Intent::read, find));
    const std::optional<Run>& run = next.run;
    if (run && run->file_block <= blocks.first) {
      blocks.first = run->end();
      continue;
    }
    // What cannot possibly fit is refused before it fills the volume.
    const FileBlocks hole{blocks.first, run ? run->file_block : blocks.end};
    if (hole.count() > allocator_.capacity_blocks()) co_return Errc::no_space;

    const Destination destination{next.pin};
    CO_TRY_ASSIGN(Reservation reservation,
                  co_await allocator_.reserve(id, hole, file_bytes, destination));
    allocator_.ledger().leave_blank(reservation.run().where);
    CO_TRY(co_await store_.transact(Intent::completion, [&](Transaction& transaction) -> Status {
      TRY_ASSIGN(Inode inode, load_inode(transaction, id));
      TRY(reservation.use(transaction, inode, Contents::unwritten));
      save_inode(transaction, inode);
      return success();
    }));
    blocks.first = reservation.run().end();
  }
  co_return success();
}

}  // namespace mostfs
