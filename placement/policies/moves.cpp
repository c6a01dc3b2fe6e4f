#include "placement/policies/moves.h"

namespace mostfs {
namespace {

// Mirrors are given up when fewer slots than this are free. It is the paper's 2.5%.
uint64_t reclaim_watermark(const SlotMap& slots) {
  return divide_up(slots.usable(), 40);
}

// Slots that are about to be free count too. Otherwise one shortage would cause many evictions.
uint64_t free_soon(const PlacementState& state) {
  return state.slots.free_for_data() + state.table.slots_in_release();
}
uint64_t free_soon(const PlacementState& state, Tier tier) {
  return state.slots.free_for_data(tier) + state.table.slots_in_release(tier);
}

// Returns the move that frees a slot on `tier`, by taking it from the coldest extent that can go.
std::optional<Move> eviction_from(const PlacementState& state, Tier tier) {
  const HeatMap& heat = state.heat;
  std::optional<ExtentId> victim = heat.coldest(Residence::mirrored);
  const std::optional<ExtentId> tiered = heat.coldest(only_on(tier));
  if (tiered && state.slots.free_for_data(other(tier)) > 0 &&
      (!victim || heat.of(*tiered).lasting < heat.of(*victim).lasting)) {
    victim = tiered;
  }
  // Packed copies give a slot for nothing if they have that many holes.
  const PackSpace& packs = state.pack_space;
  if (tier == Tier::performance && packs.can_vacate() &&
      (!victim || packs.holes() >= kBlocksPerExtent)) {
    return vacating();
  }
  return victim ? std::optional(migration_to(other(tier), *victim)) : std::nullopt;
}

}  // namespace

uint64_t headroom_slots(const SlotMap& slots) {
  return slots.usable(Tier::performance) / 10;
}

Move vacating() {
  return {.purpose = Move::Purpose::vacate, .extent = {}, .to = Tier::performance};
}

Move migration_to(Tier tier, ExtentId extent) {
  const auto purpose = tier == Tier::performance ? Move::Purpose::promote : Move::Purpose::demote;
  return {.purpose = purpose, .extent = extent, .to = tier, .drop_other = true};
}

Move unmirroring(const PlacementState& state, ExtentId extent) {
  const Validity& validity = *state.table.validity(extent);
  const bool keep_performance = validity.performance.count() >= validity.capacity.count();
  Move move = migration_to(keep_performance ? Tier::performance : Tier::capacity, extent);
  move.purpose = Move::Purpose::clean;
  return move;
}

std::optional<Move> next_promotion(PlacementState& state) {
  const HeatMap& heat = state.heat;
  const std::optional<ExtentId> candidate = heat.hottest(Residence::capacity);
  if (!candidate) return std::nullopt;
  const Move promotion = migration_to(Tier::performance, *candidate);
  const uint32_t free = state.slots.free_for_data(Tier::performance);
  if (free > headroom_slots(state.slots)) return promotion;

  // The promotion will displace another extent, now or when the headroom is restored.
  const std::optional<Move> eviction = eviction_from(state, Tier::performance);
  if (!eviction) {
    state.obstacle = kCapacityIsFull;
    return std::nullopt;
  }
  if (!eviction->is_of_whole_copy()) return std::nullopt;  // The mover is taking those away.
  if (!heat.of(*candidate).is_clearly_above(heat.of(eviction->extent))) return std::nullopt;
  if (free > 0) return promotion;
  return free_soon(state, Tier::performance) == 0 ? eviction : std::nullopt;
}

std::optional<Move> next_demotion_for_headroom(PlacementState& state) {
  if (!state.guidance.quiet || free_soon(state, Tier::performance) >= headroom_slots(state.slots)) {
    return std::nullopt;
  }
  const std::optional<Move> eviction = eviction_from(state, Tier::performance);
  if (!eviction) state.obstacle = kCapacityIsFull;
  const bool is_cold =
      eviction && eviction->is_of_whole_copy() && !state.heat.of(eviction->extent).is_hot();
  return is_cold ? eviction : std::nullopt;
}

std::optional<Move> next_required_move(const PlacementState& state) {
  const std::optional<ExtentId> coldest_mirror = state.heat.coldest(Residence::mirrored);
  if (free_soon(state) < reclaim_watermark(state.slots)) {
    if (coldest_mirror) return unmirroring(state, *coldest_mirror);
    if (state.pack_space.can_vacate()) return vacating();
  }
  for (const Tier tier : kTiers) {
    if (!state.slots.starves_metadata(tier) || state.table.slots_in_release(tier) > 0) {
      continue;
    }
    if (const std::optional<Move> eviction = eviction_from(state, tier)) return eviction;
  }
  return std::nullopt;
}

std::optional<Move> step_toward(const PlacementState& state, ExtentId extent, Tier tier) {
  if (state.table.slot(extent, tier) != Slot::none || state.slots.free_for_data(tier) > 0) {
    return migration_to(tier, extent);
  }
  return state.table.slots_in_release(tier) > 0 ? std::nullopt : eviction_from(state, tier);
}

std::optional<ExtentId> first_misplaced(const PinTable& pins, Tier tier,
                                        const std::set<ExtentId>& passed_over) {
  for (const ExtentId extent : pins.misplaced(tier)) {
    if (!passed_over.contains(extent)) return extent;
  }
  return std::nullopt;
}

std::optional<Move> next_move_for_pins(const PlacementState& state,
                                       const std::set<ExtentId>& passed_over) {
  for (const Tier tier : kTiers) {
    const std::optional<ExtentId> misplaced =
        first_misplaced(state.table.pins(), tier, passed_over);
    if (!misplaced) continue;
    if (const std::optional<Move> move = step_toward(state, *misplaced, tier)) return move;
  }
  return std::nullopt;
}

uint64_t room_for_mirrors(const PlacementState& state) {
  const uint64_t spare = state.table.mirrored_count() + free_soon(state);
  return spare - std::min(spare, reclaim_watermark(state.slots));
}

uint64_t room_for_pack_slots(const PlacementState& state) {
  return free_soon(state) - std::min(free_soon(state), reclaim_watermark(state.slots));
}

uint64_t mirror_limit(const PlacementState& state) {
  const uint64_t allowed =
      state.settings.mirror_max.of(state.slots.usable() * kExtentBytes) / kExtentBytes;
  return std::min(allowed, room_for_mirrors(state));
}

}  // namespace mostfs
