#include "placement/residence/victims.h"

#include <algorithm>

#include "placement/policies/copies.h"

namespace mostfs {
namespace {

// One refresh looks at this many further residents, but at no more than this many ids.
constexpr size_t kResidentsPerLook = 24;
constexpr size_t kIdsPerLook = 4096;
// It remembers this many that were used least often, and as many that were used least recently.
constexpr size_t kRememberedOfEachSort = 6;

// A resident is stale after traffic of the performance device's size divided by this.
constexpr uint64_t kStaleDivisor = 4;

}  // namespace

void Victims::refresh(Evictable evictable) {
  std::vector<Victim> seen;
  const auto look_at = [&](ExtentId extent) {
    if (std::ranges::count(seen, extent, &Victim::extent) > 0) return;
    if (const std::optional<Victim> victim = assess(extent, evictable)) seen.push_back(*victim);
  };
  for (const Victim& victim : remembered_) look_at(victim.extent);
  const size_t enough = seen.size() + kResidentsPerLook;
  const size_t ids = state_.table.id_limit();
  for (size_t step = 0; step < std::min(ids, kIdsPerLook) && seen.size() < enough; ++step) {
    next_id_ = static_cast<uint32_t>((next_id_ + 1) % ids);
    look_at(ExtentId{next_id_});
  }

  // A whole copy that has never been read is new data, which is no worse than what was read once.
  std::ranges::sort(seen, {}, [this](const Victim& victim) {
    return std::tuple(std::max<uint8_t>(victim.uses, victim.is_whole ? 1 : 0), last_used(victim),
                      victim.extent);
  });
  if (seen.size() > 2 * kRememberedOfEachSort) {
    std::ranges::stable_sort(seen.begin() + kRememberedOfEachSort, seen.end(), {},
                             [this](const Victim& victim) { return last_used(victim); });
    seen.resize(2 * kRememberedOfEachSort);
  }
  remembered_ = std::move(seen);
  looked_for_ = evictable;
}

std::optional<Victim> Victims::weakest() const {
  return remembered_.empty() ? std::nullopt : std::optional(remembered_.front());
}

std::optional<Victim> Victims::weakest_below(const Candidate& candidate, uint8_t caution) const {
  std::optional<Victim> found;
  for (const Victim& victim : remembered_) {
    if (!is_below(victim, candidate, caution)) continue;
    if (!candidate.is_guess()) return victim;
    // A guess takes the oldest, or it would only ever replace the last guess.
    if (!found || last_used(victim) < last_used(*found)) found = victim;
  }
  return found;
}

std::optional<Victim> Victims::assess(ExtentId extent, Evictable evictable) const {
  const ExtentTable& table = state_.table;
  if (!is_movable(state_, extent) || state_.heat.is_set_aside(extent)) return std::nullopt;
  if (table.slot(extent, Tier::performance) != Slot::none) {
    const bool has_somewhere_to_go = table.residence(extent) == Residence::mirrored ||
                                     state_.slots.free_for_data(Tier::capacity) > 0;
    if (evictable == Evictable::packed_copy || !has_somewhere_to_go) return std::nullopt;
    return Victim{extent, kBlocksPerExtent, median_of(state_.uses.counts(extent)), true};
  }
  if (!table.packed().has(extent)) return std::nullopt;

  const BlockSet& present = table.packed().of(extent).present;
  const UseCounts counts = state_.uses.counts(extent);
  uint8_t least = UseMap::kMostUses;
  for (uint32_t subpage = 0; subpage < kBlocksPerExtent; ++subpage) {
    if (present.has(subpage)) least = std::min(least, counts[subpage]);
  }
  return Victim{extent, present.count(), least, false};
}

// The request at hand does not count for the candidate. If it did, a loop over more than fits would
// always evict what it needs next.
bool Victims::is_below(const Victim& victim, const Candidate& candidate, uint8_t caution) const {
  const History& history = candidate.history;
  if (history.uses > victim.uses + caution) return true;

  if (victim.is_unused_guess() && (candidate.is_small || history.uses > 0)) return true;
  if (caution > 0) return false;

  // Interest has moved on if the victim was never used again, or not since the candidate was.
  const UseMap& uses = state_.uses;
  const bool is_stale =
      last_used(victim) <= 1 || uses.clock() - last_used(victim) >= uses.scale() / kStaleDivisor;
  const bool has_no_claim = victim.uses <= 1 || last_used(victim) < history.last_visit;
  if (history.uses > 0 && is_stale && has_no_claim) return true;

  // The candidate's neighbours are being used much more densely. That is only a guess, so it
  // displaces nothing that has proved itself.
  const double hit_density = (uses.activity(victim.extent).hits + 2.0) / victim.subpages;
  const double margin = is_stale ? 2 : 8;
  return candidate.miss_density >= margin * hit_density && victim.uses <= 1;
}

}  // namespace mostfs
