#include "placement/residence/housekeeper.h"

namespace mostfs {

void Housekeeper::begin_interval() {
  ++contest_.interval;
  const bool was_used =
      std::exchange(clock_at_last_look_, state_.uses.clock()) != state_.uses.clock();
  if (was_used && contest_.room.now() < 2 * contest_.room.headroom())
    contest_.victims.refresh(what_gives_room());
}

std::optional<Move> Housekeeper::next_move() {
  if (state_.guidance.migration != Migration::to_performance) return std::nullopt;
  if (contest_.demand && contest_.room.soon() < contest_.room.reserve()) {
    const Step step = step_toward_room(*contest_.demand, what_gives_room());
    if (step.move) return step.move;
  }
  contest_.demand.reset();
  if (const std::optional<Move> move = next_move_for_wishes()) return move;
  return wish_ ? std::nullopt : next_move_for_headroom();
}

std::optional<Move> Housekeeper::next_move_for_wishes() {
  for (;;) {
    if (!wish_) wish_ = contest_.wishes.take(contest_.interval);
    if (!wish_) return std::nullopt;
    const Step step = step_toward(*wish_);
    if (step.is_last) wish_.reset();
    if (step.move || !step.is_last) return step.move;
  }
}

Housekeeper::Step Housekeeper::step_toward(const Wish& wish) {
  if (!contest_.may_pack(wish.extent)) return {};
  if (wish.kind == Wish::Kind::own_slot) return step_toward_own_slot(wish);
  const BlockSet& present = state_.table.packed().of(wish.extent).present;
  const BlockSet lacking = wish.subpages - present;
  if (lacking.empty()) return {};

  const PackRoom& room = contest_.room;
  if (wish.kind == Wish::Kind::used_again) {
    // A volume that is too full for second copies can still swap whole extents.
    const bool must_swap = room.at_most() < room.reserve() + lacking.count();
    const bool is_dense = (lacking | present).count() >= kBlocksPerExtent / 2;
    return must_swap && is_dense ? step_toward_own_slot(wish) : step_toward_packing(wish, lacking);
  }

  const std::optional<Candidate> still_wanted = contest_.neighbours_in(wish.extent);
  const bool has_free_room = room.now() >= room.headroom() + lacking.count();
  if (!still_wanted || state_.guidance.capacity_shares_load || state_.budget_is_half_spent ||
      (!has_free_room && !contest_.guesses.allows_a_guess()))
    return {};
  const Step step = step_toward_packing({wish.kind, wish.extent, *still_wanted}, lacking);
  if (step.move && step.is_last) contest_.guesses.note_guess();
  return step;
}

Housekeeper::Step Housekeeper::step_toward_packing(const Wish& wish, const BlockSet& lacking) {
  const PackRoom& room = contest_.room;
  // An eviction frees up to an extent more than was asked for. That is not for a guess to take.
  const uint64_t kept_free =
      wish.kind == Wish::Kind::neighbours ? room.headroom() + kBlocksPerExtent : room.reserve();
  if (room.soon() < kept_free + lacking.count())
    return step_toward_room(wish.candidate, what_gives_room());
  if (room.now() < lacking.count()) return {.is_last = false};
  if (wish.kind == Wish::Kind::used_again)
    contest_.audit.note_winners(wish.extent, lacking, state_.uses.scale());
  return {Move{Move::Purpose::pack, wish.extent, Tier::performance, lacking}};
}

Housekeeper::Step Housekeeper::step_toward_own_slot(const Wish& wish) {
  if (contest_.room.slots_now() > 0) return {migration_to(Tier::performance, wish.extent)};
  if (contest_.room.slots_soon() > 0) return {.is_last = false};
  if (state_.pack_space.holes() >= kBlocksPerExtent) return {vacating(), false};
  return step_toward_room(wish.candidate, Evictable::any_copy);
}

Housekeeper::Step Housekeeper::step_toward_room(const Candidate& candidate, Evictable evictable) {
  if (contest_.victims.remembers(evictable) && !contest_.victim_for(candidate)) return {};
  contest_.victims.refresh(evictable);
  if (const std::optional<Victim> victim = contest_.victim_for(candidate))
    return {eviction_of(*victim), false};
  if (state_.slots.free_for_data(Tier::capacity) == 0) state_.obstacle = kCapacityIsFull;
  return {};
}

// New data needs whole slots. Only what has not been used again makes way for it in advance.
std::optional<Move> Housekeeper::next_move_for_headroom() {
  const PackRoom& room = contest_.room;
  const PackSpace& packs = state_.pack_space;
  if (!state_.guidance.quiet || room.slots_soon() >= headroom_slots(state_.slots))
    return std::nullopt;
  if (packs.holes() >= std::max<uint64_t>(2 * kBlocksPerExtent, room.headroom() / 2))
    return vacating();
  const uint64_t free = room.slots_soon() * kBlocksPerExtent + packs.holes() + packs.retired();
  if (free >= room.headroom() || contest_.audit.caution() > 0) return std::nullopt;

  contest_.victims.refresh(Evictable::any_copy);
  const std::optional<Victim> victim = contest_.victims.weakest();
  if (!victim && state_.slots.free_for_data(Tier::capacity) == 0) state_.obstacle = kCapacityIsFull;
  if (!victim || victim->uses > 1 || state_.heat.of(victim->extent).is_hot()) return std::nullopt;
  return eviction_of(*victim);
}

// A whole copy goes all at once, so its better subpages are fetched back.
Move Housekeeper::eviction_of(const Victim& victim) {
  const UseCounts counts = state_.uses.counts(victim.extent);
  const uint8_t bar = victim.is_whole ? std::max<uint8_t>(victim.uses, 1) : victim.uses;
  BlockSet better;
  for (uint32_t subpage = 0; subpage < kBlocksPerExtent; ++subpage) {
    if (counts[subpage] > bar) better.add(subpage);
  }
  const BlockSet leaving = state_.table.valid_on(victim.extent, Tier::performance) - better;
  if (!victim.is_unused_guess())
    contest_.audit.note_losers(victim.extent, leaving, state_.uses.scale());
  if (!victim.is_whole) return {Move::Purpose::evict, victim.extent, Tier::capacity, leaving};

  const History history{static_cast<uint8_t>(bar + 1), state_.uses.last_used(victim.extent)};
  if (!better.empty() && !state_.guidance.capacity_shares_load)
    contest_.wishes.add({Wish::Kind::used_again, victim.extent, {history}, better});
  return migration_to(Tier::capacity, victim.extent);
}

Evictable Housekeeper::what_gives_room() const {
  return contest_.room.grows_by_demotion() ? Evictable::any_copy : Evictable::packed_copy;
}

}  // namespace mostfs
