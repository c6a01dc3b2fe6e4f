#include "extent/space/backer.h"

#include "extent/runtime/log.h"

namespace mostfs {
namespace {

// So much stays backed beyond what is promised, so that deleting works when the host is full.
constexpr uint64_t kSpareCells = kLeastReservedSlots * format::kCellsPerSlot * 3 / 4;

constexpr Duration kBackingRetryInterval = std::chrono::seconds(1);

}  // namespace

Task<Status> Backer::back_volume(const Superblock& superblock) {
  for (const Tier tier : kTiers) {
    if (!devices_.device(tier).is_sparse()) continue;
    const uint64_t journal_bytes =
        tier == Tier::performance ? superblock.journal_blocks * kBlockBytes : 0;
    CO_TRY(
        co_await devices_.back(tier, DeviceOffset{}, raw(format::kJournalStart) + journal_bytes));
    // Every cell of the other slots has been written.
    for (const Slot slot : space_.slots_with_room(tier)) {
      CO_TRY(co_await devices_.back(tier, start_of(slot), kExtentBytes));
    }
  }
  for (const Tier tier : kTiers) CO_TRY(co_await back_cells(tier, 0));
  co_return success();
}

bool Backer::is_behind(uint64_t nodes) const {
  return is_behind(Tier::performance, nodes) || is_behind(Tier::capacity, nodes);
}

Task<> Backer::back_cells(uint64_t nodes) {
  for (const Tier tier : kTiers) {
    if (!is_behind(tier, nodes)) continue;
    const bool was_full = space_.host_is_full(tier);
    const Status status = co_await back_cells(tier, nodes);
    if (status.ok() || was_full) continue;
    log(Severity::warning,
        status.error().message() + "; free some space on the host, or delete files and run fstrim");
  }
}

bool Backer::is_behind(Tier tier, uint64_t nodes) const {
  if (space_.host_is_full(tier)) return scheduler_.now() >= next_attempt_[tier];
  return lacks_cells(tier, nodes);
}

// What the other device has no room for goes to this one as well.
bool Backer::lacks_cells(Tier tier, uint64_t nodes) const {
  if (!devices_.device(tier).is_sparse() || slots_.backed(tier) == slots_.free(tier)) return false;
  const uint64_t own = nodes + kSpareCells;
  return space_.backed_cells(tier) < 2 * own - std::min(own, space_.room_in_cells(other(tier)));
}

Task<Status> Backer::back_cells(Tier tier, uint64_t nodes) {
  Status status;
  while (status.ok() && lacks_cells(tier, nodes)) {
    const Slot slot = slots_.begin_backing(tier).value();
    status = co_await devices_.back(tier, start_of(slot), kExtentBytes);
    slots_.end_backing(tier, status);
  }
  space_.set_host_is_full(tier, !status.ok());
  next_attempt_[tier] = scheduler_.now() + kBackingRetryInterval;
  co_return status;
}

}  // namespace mostfs
