#include "extent/replace/successor.h"

#include "extent/format/codec.h"

namespace mostfs {
namespace {

constexpr uint64_t kSweepChunkBytes = 1 * kMiB;

// The sweep saves its progress this many times. A crash undoes the part since the last time, and
// the regions that were written to.
constexpr uint64_t kSavingsPerSweep = 256;

}  // namespace

Successor::Successor(Scheduler& scheduler, Store& store, Tier tier, Device& target,
                     DataBlocks data_blocks)
    : scheduler_(scheduler),
      store_(store),
      tier_(tier),
      member_(store.devices().device(tier)),
      target_(target),
      data_blocks_(std::move(data_blocks)),
      map_(scheduler, store, tier),
      slots_start_(start_of(first_usable_slot(store.superblock(), tier))),
      changed_(scheduler) {}

Task<Status> Successor::begin(uint64_t token) {
  CO_TRY(co_await map_.begin(target_, token));
  co_await store_.devices().redirect(tier_, member_, this);
  co_return success();
}

Task<Status> Successor::resume() {
  CO_TRY(co_await map_.resume(target_));
  co_await store_.devices().redirect(tier_, member_, this);
  co_return success();
}

Task<Status> Successor::copy(Progress& progress) {
  const SlotMap& slots = store_.slots();
  const uint32_t slot_count = store_.superblock().slot_counts[raw(tier_)];
  uint64_t unsaved_bytes = 0;
  for (uint32_t number = 0; number < slot_count; ++number) {
    if (number % 65536 == 0) co_await scheduler_.yield();
    CO_TRY(progress.check());
    const Span span{start_of(Slot{number}), start_of(Slot{number + 1})};
    const uint32_t region = map_.region_of(span.start);
    if (number == 0 || region != map_.region_of(start_of(Slot{number - 1}))) {
      if (unsaved_bytes > std::max(progress.total_bytes / kSavingsPerSweep, 2 * kExtentBytes)) {
        CO_TRY(co_await save_progress(region));
        unsaved_bytes = 0;
      }
      written_.reset(region);
    }
    if (!slots.is_free(tier_, Slot{number})) {
      if (span.start < slots_start_ || !map_.contains(region)) {
        const Span past_superblocks{std::max(span.start, format::kJournalStart), span.end};
        CO_TRY(co_await copy_span(past_superblocks));
        unsaved_bytes += kExtentBytes;
      }
      progress.done_bytes += kExtentBytes;
    }
    swept_to_ = span.end;
    progress.total_bytes =
        std::max(progress.done_bytes, (slot_count - slots.free(tier_)) * kExtentBytes);
  }
  progress.total_bytes = progress.done_bytes;
  co_return success();
}

// The sweep left out what the records in memory do not need, so no crash may undo those records.
Task<Status> Successor::take_over() {
  CO_TRY(co_await store_.commit_now());
  co_return co_await store_.between_checkpoints([this] { return switch_superblocks(); });
}

Task<> Successor::detach() {
  return store_.devices().redirect(tier_, taking_over_ ? target_ : member_, nullptr);
}

Task<Status> Successor::write(DeviceOffset offset, ConstBytes from) {
  if (offset < format::kJournalStart) co_return co_await write_head(offset, from);
  const Span span{offset, offset + from.size()};
  while (span.overlaps(copying_)) co_await changed_.wait();
  const auto under_way = writing_.insert(writing_.end(), span);
  const bool is_behind_sweep = offset < swept_to_;

  Status status;
  if (offset >= slots_start_) {  // No write crosses from one slot into another.
    written_.set(map_.region_of(offset));
    map_.remove(map_.region_of(offset));
    status = co_await map_.save_removals();
  }
  if (status.ok()) {
    TaskGroup writes(scheduler_);
    writes.spawn(member_.write(offset, from));
    if (is_behind_sweep) writes.spawn(write_target(offset, from));
    status = co_await writes.join();
  }
  writing_.erase(under_way);
  changed_.notify_all();
  co_return status;
}

Task<Status> Successor::flush() {
  TaskGroup flushes(scheduler_);
  flushes.spawn(member_.flush());
  flushes.spawn(flush_target());
  co_return co_await flushes.join();
}

Task<Status> Successor::copy_span(Span span) {
  CO_TRY_ASSIGN(const Buffer buffer, Buffer::allocate(kSweepChunkBytes));
  Status status;
  for (DeviceOffset at = span.start; at < span.end && status.ok(); at = at + kSweepChunkBytes) {
    copying_ = {at, at + kSweepChunkBytes};
    const auto collides = [&](const Span& write) { return write.overlaps(copying_); };
    while (std::ranges::any_of(writing_, collides)) co_await changed_.wait();
    status = co_await store_.devices().read(tier_, at, buffer.bytes(), Traffic::metadata);
    if (!status.ok()) status = co_await read_around_errors(at, buffer.bytes());
    if (status.ok()) status = co_await write_target(at, buffer.bytes());
    if (status.ok()) status = target_status_;
    swept_to_ = std::exchange(copying_, Span()).end;
    changed_.notify_all();
  }
  co_return status;
}

// Lost data must not turn into zeros. A tree node may: it has a checksum, and another copy.
Task<Status> Successor::read_around_errors(DeviceOffset offset, Bytes into) {
  const DeviceOffset journal_end =
      format::kJournalStart + store_.superblock().journal_blocks * kBlockBytes;
  BlockSet unreadable;
  Status failure;
  for (uint64_t done = 0; done < into.size(); done += kBlockBytes) {
    const Bytes block = into.subspan(done, kBlockBytes);
    const Status status =
        co_await store_.devices().read(tier_, offset + done, block, Traffic::metadata);
    if (status.ok()) continue;
    if (tier_ == Tier::performance && offset + done < journal_end) {
      co_return status.error().within("the journal cannot be copied");
    }
    const auto number = static_cast<uint32_t>(raw(offset + done) % kExtentBytes / kBlockBytes);
    unreadable |= BlockSet(BlockRange{number, 1});
    failure = status;
    std::memset(block.data(), 0, block.size());
  }
  if (failure.ok()) co_return success();

  const Slot slot{static_cast<uint32_t>(raw(offset) / kExtentBytes)};
  CO_TRY_ASSIGN(const BlockSet data, co_await data_blocks_(slot));
  if (!data.intersects(unreadable)) co_return success();
  co_return Error(Errc::io, failure.error().message() +
                                "; run `mostfs scrub`, delete the files that it names as "
                                "unreadable, and start again");
}

// This commits first, for the same reason as take_over(). The member is flushed too, because the
// sweep may have copied what was only in its cache.
Task<Status> Successor::save_progress(uint32_t end_region) {
  CO_TRY(co_await store_.commit_now());
  CO_TRY(co_await store_.devices().flush(store_.devices().mark(tier_)));
  CO_TRY(co_await flush_target());
  CO_TRY(target_status_);
  for (; saved_regions_ < end_region; ++saved_regions_) {
    if (!written_[saved_regions_]) map_.add(saved_regions_);
  }
  co_return co_await map_.save();
}

// First the target gets the present generation, so that it is at most one behind its partner.
Task<Status> Successor::switch_superblocks() {
  Superblock next = store_.superblock();
  next.replacements[raw(tier_)] += 1;
  CO_TRY(co_await flush_target());
  CO_TRY(target_status_);
  DevicePair only_target(scheduler_, {&target_, &target_});
  CO_TRY(co_await write_first_superblocks(only_target, tier_, next));
  CO_TRY(co_await flush_target());
  CO_TRY(target_status_);
  if (!store_.is_writable()) co_return Errc::read_only;
  taking_over_ = true;
  // The superblock is published twice, because otherwise the loss of one copy would make the old
  // device a member again.
  CO_TRY(co_await store_.publish(next));
  co_return co_await store_.publish(next);
}

Task<Status> Successor::write_head(DeviceOffset offset, ConstBytes from) {
  if (taking_over_) co_return co_await target_.write(offset, from);
  std::string_view bytes = format::as_text(from);
  map_.expect(*format::take<Superblock>(bytes));
  CO_TRY(co_await map_.save_removals());
  co_return co_await member_.write(offset, from);
}

Task<Status> Successor::write_target(DeviceOffset offset, ConstBytes from) {
  Status status = target_status_;
  if (status.ok()) status = co_await target_.write(offset, from);
  co_return note_outcome_on_target(status);
}

// Flushes go one at a time. If two were under way, the kernel might report a lost write to only one
// of them.
Task<Status> Successor::flush_target() {
  while (flushing_target_) co_await changed_.wait();
  flushing_target_ = true;
  Status status = target_status_;
  if (status.ok()) status = co_await target_.flush();
  flushing_target_ = false;
  changed_.notify_all();
  co_return note_outcome_on_target(status);
}

// Until the target takes over, its failure ends the replacement and leaves the volume unharmed.
Status Successor::note_outcome_on_target(const Status& status) {
  if (target_status_.ok()) target_status_ = status;
  return taking_over_ ? status : success();
}

}  // namespace mostfs
