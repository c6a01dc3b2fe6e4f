#include "fs/maintenance/evacuation.h"

namespace mostfs {
namespace {

// These take 24 bytes each.
constexpr uint64_t kMostRunsToEvacuate = 128 * 1024;
constexpr int kRunsWalkedPerStep = 4096;

// This is long enough for a read or a write to end, even on a busy hard disk.
constexpr Duration kEvacuationLockPatience = std::chrono::milliseconds(500);

// A device that fails more often than this is better left alone.
constexpr uint32_t kMostUnreadableSources = 16;

}  // namespace

Evacuation::Evacuation(VolumeParts parts, CompactionBatch batch, NewExtents new_extents,
                       const Progress& progress)
    : parts_(parts),
      batch_(std::move(batch)),
      new_extents_(new_extents),
      walk_(std::in_place, parts, progress),
      lock_patience_(kEvacuationLockPatience) {
  parts_.allocator.close(batch_.sources);
  for (const ExtentId extent : batch_.sources) {
    if (!parts_.allocator.is_closed(extent)) continue;
    sources_[extent].blocks = kBlocksPerExtent - parts_.allocator.ledger().free_in(extent);
    blocks_to_find_ += sources_[extent].blocks;
  }
}

Evacuation::~Evacuation() {
  for (const ExtentId extent : batch_.sources) parts_.allocator.reopen(extent);
}

Task<Result<uint64_t>> Evacuation::step() {
  if (walk_) {
    CO_TRY(co_await find_some_runs());
    co_return 0;
  }
  const ExtentId extent = queue_.front();
  queue_.pop_front();
  const Source source = take_source(extent);
  const uint64_t left_afterwards = blocks_to_place_ - source.blocks_found;
  const Result<uint64_t> copied = co_await empty_source(extent, source.runs);
  blocks_to_place_ = left_afterwards;
  if (copied.ok()) co_return copied;

  const Errc code = copied.error().code();
  if (code == Errc::busy) co_return 0;
  if (code == Errc::io && ++failures_ <= kMostUnreadableSources) co_return 0;
  co_return copied;
}

uint64_t Evacuation::slots_gained() const {
  const uint64_t emptied = std::ranges::count_if(
      batch_.sources, [this](ExtentId extent) { return !parts_.allocator.is_closed(extent); });
  return emptied - std::min(emptied, extents_created_);
}

Task<Status> Evacuation::find_some_runs() {
  for (int i = 0; i < kRunsWalkedPerStep && walk_; ++i) {
    CO_TRY_ASSIGN(const std::optional<FileRun> found, co_await walk_->next());
    if (found) note_run(*found);
    if (!found || blocks_to_find_ == 0) walk_.reset();
  }
  co_return success();
}

void Evacuation::note_run(const FileRun& found) {
  const auto entry = sources_.find(found.run.where.extent);
  if (entry == sources_.end()) return;
  Source& source = entry->second;
  const uint32_t blocks = found.run.where.blocks.count;
  // A source that was opened again can have got more data.
  if (source.blocks_found + blocks > source.blocks) return;

  if (source.runs.empty()) queue_.push_back(entry->first);
  source.runs.push_back({found.inode, found.run.blocks()});
  source.blocks_found += blocks;
  blocks_to_find_ -= blocks;
  blocks_to_place_ += blocks;
  if (++runs_found_ <= kMostRunsToEvacuate) return;

  // The source that was found last is left to a later batch.
  blocks_to_place_ -= take_source(queue_.back()).blocks_found;
  queue_.pop_back();
}

Evacuation::Source Evacuation::take_source(ExtentId extent) {
  Source source = std::move(sources_.extract(extent).mapped());
  runs_found_ -= source.runs.size();
  blocks_to_find_ -= source.blocks - source.blocks_found;
  return source;
}

Task<Result<uint64_t>> Evacuation::empty_source(ExtentId extent,
                                                std::span<const LocatedBlocks> runs) {
  std::deque<RangeLock> locks;
  CO_TRY(co_await lock_runs(runs, locks));
  // If the extent has changed devices, its data must not go back to the one that it has left.
  const BlockAllocator& allocator = parts_.allocator;
  if (!allocator.is_closed(extent) || allocator.pool_of(extent) != batch_.pool) co_return 0;

  std::vector<Relocation> relocations;
  for (const LocatedBlocks& located : runs) CO_TRY(co_await plan(extent, located, relocations));
  CO_TRY(co_await relocate(parts_, relocations, Intent::compaction));
  uint64_t copied_bytes = 0;
  for (const Relocation& relocation : relocations) {
    if (!relocation.from.unwritten) copied_bytes += relocation.from.where.blocks.bytes();
  }
  co_return copied_bytes;
}

// A lock that has outlasted the patience once may cover many sources, so none is waited for again.
Task<Status> Evacuation::lock_runs(std::span<const LocatedBlocks> runs,
                                   std::deque<RangeLock>& locks) {
  for (const auto& [inode, blocks] : runs) {
    locks.emplace_back(parts_.live, inode, blocks, RangeLock::Mode::exclusive);
  }
  const TimePoint deadline = parts_.scheduler.now() + lock_patience_;
  for (RangeLock& lock : locks) {
    const Status acquired = co_await lock.acquire_before(deadline);
    if (!acquired.ok()) lock_patience_ = Duration::zero();
    CO_TRY(acquired);
  }
  co_return success();
}

// Reserves new places for those of the blocks that are still in the extent.
Task<Status> Evacuation::plan(ExtentId extent, LocatedBlocks located,
                              std::vector<Relocation>& relocations) {
  const auto map = [=](Transaction& transaction) {
    return RunMap(transaction, located.inode).map(located.blocks);
  };
  CO_TRY_ASSIGN(const Mapping mapping, co_await parts_.store.transact(Intent::read, map));
  for (const Run& run : mapping.runs) {
    if (run.where.extent != extent) continue;
    for (FileBlocks rest = run.blocks(); !rest.empty();) {
      CO_TRY_ASSIGN(Reservation reservation, co_await reserve(rest));
      const Run part = run.clipped_to(reservation.run().blocks());
      relocations.push_back({located.inode, part, std::move(reservation)});
      blocks_to_place_ -= part.where.blocks.count;
      rest.first = part.end();
    }
  }
  co_return success();
}

// An extent is created only if there is enough data left to fill it. So more extents are emptied
// than created, and compaction makes no waste of its own.
Task<Result<Reservation>> Evacuation::reserve(FileBlocks blocks) {
  for (;;) {
    if (filling_) {
      Result<Reservation> reserved =
          co_await parts_.allocator.reserve_in(*filling_, batch_.pool, blocks);
      if (reserved.ok() || reserved.error().code() != Errc::no_space) co_return reserved;
    }
    if (new_extents_ == NewExtents::allowed && blocks_to_place_ >= kBlocksPerExtent) {
      Result<Reservation> reserved = parts_.allocator.reserve_in_new_extent(batch_.pool, blocks);
      if (reserved.ok()) {
        filling_ = reserved->run().where.extent;
        ++extents_created_;
        co_return reserved;
      }
    }
    if (batch_.receivers.empty()) co_return Errc::no_space;
    filling_ = batch_.receivers.back();
    batch_.receivers.pop_back();
  }
}

}  // namespace mostfs
