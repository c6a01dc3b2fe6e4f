#include "extent/space/trimmer.h"

#include "extent/runtime/log.h"

namespace mostfs {
namespace {

// A write to a slot that is being discarded has to wait, so one discard is no larger than this.
constexpr uint32_t kSlotsPerDiscard = 64;

// Slots that are freed together are discarded together, and those that are soon reused never.
constexpr Duration kDiscardDelay = std::chrono::seconds(1);

// Each sweep of the capacity device costs a checkpoint.
constexpr Duration kCapacitySweepInterval = std::chrono::seconds(5);

}  // namespace

Trimmer::Trimmer(Scheduler& scheduler, Store& store)
    : scheduler_(scheduler),
      store_(store),
      work_(scheduler),
      stopped_(scheduler),
      discarded_(scheduler),
      background_(scheduler) {}

void Trimmer::start(bool follow_releases) {
  store_.slots().on_release = [this, follow_releases](Tier tier, Slot slot) {
    if (tier == Tier::capacity) hold_until_checkpoint(slot);
    if (follow_releases) note_release(tier, slot);
  };
  if (follow_releases) background_.spawn(run());
}

Task<> Trimmer::stop() {
  stopping_ = true;
  store_.slots().on_release = nullptr;
  work_.notify_all();
  stopped_.notify_all();
  return background_.wait_until_fewer_than(1);
}

Task<Result<uint64_t>> Trimmer::trim(TrimRequest request) {
  if (!store_.is_writable()) co_return Errc::read_only;
  const auto counts = store_.superblock().slot_counts;
  const uint64_t all_slots = uint64_t{counts[0]} + counts[1];
  if (request.bytes < kBlockBytes || request.start / kExtentBytes >= all_slots) {
    co_return Errc::invalid;
  }
  // The first commit frees the blocks of deleted files, and so ends the extents that they filled.
  // The second frees the slots of those extents.
  CO_TRY(co_await store_.commit_now());
  CO_TRY(co_await store_.commit_now());

  const uint64_t first = divide_up(request.start, kExtentBytes);
  const uint64_t end =
      (request.start + std::min(request.bytes, UINT64_MAX - request.start)) / kExtentBytes;
  const auto least_slots = static_cast<uint32_t>(
      std::clamp<uint64_t>(divide_up(request.least_bytes, kExtentBytes), 1, kSlotsPerDiscard));
  Result<uint64_t> total = Errc::unsupported;
  for (const Tier tier : kTiers) {
    const uint64_t base = tier == Tier::performance ? 0 : counts[0].value();
    const auto on_device = [&](uint64_t slot) {
      return static_cast<uint32_t>(std::clamp(slot, base, base + counts[raw(tier)]) - base);
    };
    const Sweep slots{on_device(first), on_device(end), least_slots};
    const Result<uint64_t> bytes = co_await sweep(tier, slots);
    if (bytes.ok()) total = (total.ok() ? *total : 0) + *bytes;
    if (!bytes.ok() && bytes.error().code() != Errc::unsupported) co_return bytes;
  }
  co_return total;
}

void Trimmer::note_release(Tier tier, Slot slot) {
  if (unsupported_[tier]) return;
  std::vector<bool>& released = released_[tier];
  if (raw(slot) >= released.size()) released.resize(raw(slot) + size_t{1});
  released[raw(slot)] = true;
  pending_[tier] = {.first = std::min(pending_[tier].first, raw(slot)),
                    .end = std::max(pending_[tier].end, raw(slot) + 1),
                    .only_released = true};
  work_.notify_all();
}

void Trimmer::hold_until_checkpoint(Slot slot) {
  const uint64_t tail = store_.superblock().journal_tail_sequence;
  if (std::exchange(pruned_at_tail_, tail) != tail) {
    std::erase_if(held_, [&](const auto& each) { return each.second < tail; });
  }
  held_[slot] = store_.latest_sequence();
}

bool Trimmer::is_held(Slot slot) const {
  const auto found = held_.find(slot);
  return found != held_.end() && found->second >= store_.superblock().journal_tail_sequence;
}

Task<> Trimmer::run() {
  while (!stopping_) {
    if (pending_.performance.end == 0 && pending_.capacity.end == 0) {
      co_await work_.wait();
      continue;
    }
    co_await stopped_.wait_for(kDiscardDelay);
    for (const Tier tier : kTiers) {
      if (tier == Tier::capacity && pending_[tier].end > 0) {
        if (scheduler_.now() < next_capacity_sweep_) continue;
        next_capacity_sweep_ = scheduler_.now() + kCapacitySweepInterval;
      }
      const Sweep slots = std::exchange(pending_[tier], Sweep());
      const Result<uint64_t> swept = co_await sweep(tier, slots);
      if (swept.ok() || !store_.is_writable()) continue;
      unsupported_[tier] = swept.error().code() == Errc::unsupported;
      log(Severity::warning, swept.error().message());
    }
  }
}

Task<Result<uint64_t>> Trimmer::sweep(Tier tier, Sweep slots) {
  // The checkpoint also covers slots that were released before this mount, by records that it
  // replayed.
  if (tier == Tier::capacity && slots.first < slots.end && !stopping_) {
    CO_TRY(co_await store_.checkpoint_now());
  }
  uint64_t bytes = 0;
  for (uint32_t steps = 1; slots.first < slots.end && !stopping_; ++steps) {
    if (steps % 65536 == 0) co_await scheduler_.yield();
    while (discarding_[tier]) co_await discarded_.wait();

    // Nothing runs between finding them free and the start of the discard, which holds off writes.
    const uint32_t count = take_stretch(tier, slots);
    const Slot first{slots.first};
    slots.first += std::max(count, 1U);
    if (count < slots.least_slots) continue;
    discarding_[tier] = true;
    const Status status =
        co_await store_.devices().discard(tier, start_of(first), count * kExtentBytes);
    discarding_[tier] = false;
    discarded_.notify_all();
    CO_TRY(status);
    bytes += count * kExtentBytes;
  }
  co_return bytes;
}

// Returns how many slots can be discarded in one request, from the first of the sweep on. A sweep
// of released slots also takes those that it has looked at out of `released_`.
uint32_t Trimmer::take_stretch(Tier tier, const Sweep& slots) {
  uint32_t slot = slots.first;
  for (; slot < std::min(slots.end, slots.first + kSlotsPerDiscard); ++slot) {
    if (tier == Tier::capacity && is_held(Slot{slot})) break;
    if (slots.only_released) {
      if (!released_[tier][slot]) break;
      released_[tier][slot] = false;
    }
    if (!store_.slots().is_free(tier, Slot{slot})) break;
  }
  return slot - slots.first;
}

}  // namespace mostfs
