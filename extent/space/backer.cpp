#include "extent/space/backer.h"

#include "extent/runtime/log.h"

namespace mostfs {
namespace {

// This many cells stay backed beyond what is promised, so that deleting works when the host is
// full.
constexpr uint64_t kSpareCells = kLeastReservedSlots * format::kCellsPerSlot * 3 / 4;

constexpr Duration kBackingRetryInterval = std::chrono::seconds(1);

}  // namespace

Task<Status> Backer::back_volume(const Superblock& superblock) {
  journal_bytes_ = superblock.journal_blocks * kBlockBytes;
  PerTier<Status> outcomes;
  for (const Tier tier : kTiers) outcomes[tier] = co_await back_device(tier, 0);

  // A node that is written into a hole would fail, so both copies go to the sound device for now.
  for (const Tier tier : kTiers) {
    if (has_holes_[tier] && !has_holes_[other(tier)]) space_.set_avoided(tier);
  }
  next_attempt_ = scheduler_.now() + kBackingRetryInterval;
  co_return outcomes.performance.ok() ? outcomes.capacity : outcomes.performance;
}

bool Backer::is_behind(uint64_t nodes) const {
  return is_behind(Tier::performance, nodes) || is_behind(Tier::capacity, nodes);
}

Task<> Backer::back_cells(uint64_t nodes) {
  for (const Tier tier : kTiers) {
    if (!is_behind(tier, nodes)) continue;
    const bool was_full = space_.host_is_full(tier);
    const Status status = co_await back_device(tier, nodes);
    if (status.ok() || was_full) continue;
    log(Severity::warning,
        status.error().message() + "; free some space on the host, or delete files and run fstrim");
  }
  // The interval starts now, or two slow hosts would take turns at being due for ever.
  next_attempt_ = scheduler_.now() + kBackingRetryInterval;
}

bool Backer::is_behind(Tier tier, uint64_t nodes) const {
  if (space_.host_is_full(tier)) return scheduler_.now() >= next_attempt_;
  return lacks_cells(tier, nodes);
}

// A node has a copy on each device, but the copies that the other device has no room for come to
// this one as well.
bool Backer::lacks_cells(Tier tier, uint64_t nodes) const {
  if (!devices_.device(tier).is_sparse() || slots_.backed(tier) == slots_.free(tier)) return false;
  const uint64_t own = nodes + kSpareCells;
  return space_.backed_cells(tier) < 2 * own - std::min(own, space_.room_in_cells(other(tier)));
}

Task<Status> Backer::back_device(Tier tier, uint64_t nodes) {
  Status status;
  if (has_holes_[tier]) status = co_await fill_holes(tier);
  while (status.ok() && lacks_cells(tier, nodes)) {
    const Slot slot = slots_.begin_backing(tier).value();
    status = co_await devices_.back(tier, start_of(slot), kExtentBytes);
    slots_.end_backing(tier, status);
  }
  space_.set_host_is_full(tier, !status.ok());
  co_return status;
}

// Backs the superblocks, the journal, and the slots that hold nodes and have free cells. Every cell
// of the other slots has been written.
Task<Status> Backer::fill_holes(Tier tier) {
  if (devices_.device(tier).is_sparse()) {
    const uint64_t head_bytes =
        raw(format::kJournalStart) + (tier == Tier::performance ? journal_bytes_ : 0);
    CO_TRY(co_await devices_.back(tier, DeviceOffset{}, head_bytes));
    const std::set<Slot> slots = space_.slots_with_room(tier);  // A checkpoint may change the set.
    for (const Slot slot : slots)
      CO_TRY(co_await devices_.back(tier, start_of(slot), kExtentBytes));
  }
  has_holes_[tier] = false;
  space_.set_avoided(std::nullopt);
  co_return success();
}

}  // namespace mostfs
