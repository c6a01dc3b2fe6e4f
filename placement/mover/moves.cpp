#include "placement/mover/moves.h"

namespace mostfs {
namespace {

// The paper's 2.5%.
uint64_t reclaim_watermark(const SlotMap& slots) {
  return divide_up(slots.usable(), 40);
}

uint64_t headroom(const SlotMap& slots) {
  return slots.usable(Tier::performance) / 10;
}

// Slots that are about to be free count too, or one shortage would be answered many times.
uint64_t free_soon(const Situation& situation) {
  return situation.slots.free_for_data() + situation.table.slots_in_release();
}
uint64_t free_soon(const Situation& situation, Tier tier) {
  return situation.slots.free_for_data(tier) + situation.table.slots_in_release(tier);
}

// The coldest extent with a slot on `tier`, and the move that takes that slot from it.
std::optional<Move> eviction_from(const Situation& situation, Tier tier) {
  const HeatMap& heat = situation.heat;
  std::optional<ExtentId> victim = heat.coldest(Residence::mirrored);
  const std::optional<ExtentId> tiered = heat.coldest(only_on(tier));
  if (tiered && situation.slots.free_for_data(other(tier)) > 0 &&
      (!victim || heat.of(*tiered).lasting < heat.of(*victim).lasting)) {
    victim = tiered;
  }
  return victim ? std::optional(migration_to(other(tier), *victim)) : std::nullopt;
}

}  // namespace

Move migration_to(Tier tier, ExtentId extent) {
  const auto purpose = tier == Tier::performance ? Move::Purpose::promote : Move::Purpose::demote;
  return {.purpose = purpose, .extent = extent, .to = tier, .drop_other = true};
}

Move unmirroring(const Situation& situation, ExtentId extent) {
  const Validity& validity = *situation.table.validity(extent);
  const bool keep_performance = validity.performance.count() >= validity.capacity.count();
  Move move = migration_to(keep_performance ? Tier::performance : Tier::capacity, extent);
  move.purpose = Move::Purpose::clean;
  return move;
}

std::optional<Move> next_promotion(Situation& situation) {
  const HeatMap& heat = situation.heat;
  const std::optional<ExtentId> candidate = heat.hottest(Residence::capacity);
  if (!candidate) return std::nullopt;
  const Move promotion = migration_to(Tier::performance, *candidate);
  const uint32_t free = situation.slots.free_for_data(Tier::performance);
  if (free > headroom(situation.slots)) return promotion;

  // It will cost another extent its place, now or when the headroom is restored.
  const std::optional<Move> eviction = eviction_from(situation, Tier::performance);
  if (!eviction) {
    situation.obstacle = kCapacityIsFull;
    return std::nullopt;
  }
  if (!heat.of(*candidate).is_clearly_above(heat.of(eviction->extent))) return std::nullopt;
  if (free > 0) return promotion;
  return free_soon(situation, Tier::performance) == 0 ? eviction : std::nullopt;
}

std::optional<Move> next_demotion_for_headroom(Situation& situation) {
  if (!situation.guidance.quiet ||
      free_soon(situation, Tier::performance) >= headroom(situation.slots)) {
    return std::nullopt;
  }
  const std::optional<Move> eviction = eviction_from(situation, Tier::performance);
  if (!eviction) situation.obstacle = kCapacityIsFull;
  return eviction && !situation.heat.of(eviction->extent).is_hot() ? eviction : std::nullopt;
}

std::optional<Move> next_required_move(const Situation& situation) {
  const std::optional<ExtentId> coldest_mirror = situation.heat.coldest(Residence::mirrored);
  if (coldest_mirror && free_soon(situation) < reclaim_watermark(situation.slots)) {
    return unmirroring(situation, *coldest_mirror);
  }
  for (const Tier tier : kTiers) {
    if (!situation.slots.starves_metadata(tier) || situation.table.slots_in_release(tier) > 0) {
      continue;
    }
    if (const std::optional<Move> eviction = eviction_from(situation, tier)) return eviction;
  }
  return std::nullopt;
}

std::optional<Move> step_toward(const Situation& situation, ExtentId extent, Tier tier) {
  if (situation.table.slot(extent, tier) != Slot::none || situation.slots.free_for_data(tier) > 0) {
    return migration_to(tier, extent);
  }
  return situation.table.slots_in_release(tier) > 0 ? std::nullopt : eviction_from(situation, tier);
}

std::optional<Move> next_move_for_pins(const Situation& situation,
                                       const std::set<ExtentId>& passed_over) {
  for (const Tier tier : kTiers) {
    const std::set<ExtentId>& strays = situation.table.pins().strays(tier);
    const auto stray =
        std::ranges::find_if(strays, [&](ExtentId each) { return !passed_over.contains(each); });
    if (stray == strays.end()) continue;
    if (const std::optional<Move> move = step_toward(situation, *stray, tier)) return move;
  }
  return std::nullopt;
}

uint64_t room_for_mirrors(const Situation& situation) {
  const uint64_t spare = situation.table.mirrored_count() + free_soon(situation);
  return spare - std::min(spare, reclaim_watermark(situation.slots));
}

uint64_t mirror_limit(const Situation& situation) {
  const uint64_t allowed =
      situation.settings.mirror_max.of(situation.slots.usable() * kExtentBytes) / kExtentBytes;
  return std::min(allowed, room_for_mirrors(situation));
}

}  // namespace mostfs
