#include "placement/residence/residence.h"

#include "placement/policies/copies.h"
#include "placement/policies/moves.h"

namespace mostfs {
namespace {

// Up to this size, a write to a disk that seeks costs about as much as its seek.
constexpr uint32_t kSmallWriteBlocks = 64 * kKiB / kBlockBytes;
// The rest of an extent is wanted after this many recent misses.
constexpr uint32_t kMissesForNeighbours = 4;
// This bounds the memory for the validity of packed copies.
constexpr size_t kMostPackedCopies = size_t{1} << 20;

}  // namespace

Packing ResidencePolicy::note_request(const ExtentRange& range, Request request) {
  return request == Request::read ? note_read(range) : note_write(range, request);
}

void ResidencePolicy::begin_interval() {
  ++interval_;
  if (std::exchange(wants_a_look_, false)) victims_.refresh(forms_that_give_room());
}

std::optional<Move> ResidencePolicy::next_move() {
  if (state_.guidance.migration != Migration::to_performance) return std::nullopt;
  if (demand_ && room_soon() < reserve()) {
    if (const std::optional<Move> move = eviction_for(*demand_, forms_that_give_room()))
      return move;
  }
  demand_.reset();
  if (const std::optional<Move> move = next_move_for_wishes()) return move;
  return next_move_for_headroom();
}

// ---- Requests ----

Packing ResidencePolicy::note_read(const ExtentRange& range) {
  const History history = count_use(range);
  const BlockSet subpages(range.blocks);
  if (!may_pack(range.extent) ||
      state_.table.packed().of(range.extent).present.contains(subpages)) {
    return Packing::unwanted;
  }
  usual_uses_of_misses_ += (history.uses - usual_uses_of_misses_) / 256;
  wish_for_neighbours(range.extent);
  const Packing packing = judge(range, {history}, Request::read);
  return state_.guidance.migration == Migration::to_performance ? packing : Packing::unwanted;
}

// A stream of new data is no sign of interest, and the capacity device takes it well.
Packing ResidencePolicy::note_write(const ExtentRange& range, Request request) {
  const bool is_small = range.blocks.count <= kSmallWriteBlocks;
  const bool is_stream = !is_small || range.blocks.first == 0 || state_.uses.continues(range);
  if (request == Request::first_write && is_stream) {
    state_.uses.set(range, 0);
    const bool has_room = room() >= reserve() + range.blocks.count;
    return is_small && has_room && may_pack(range.extent) ? Packing::wanted : Packing::unwanted;
  }

  History history = count_use(range);
  if (!may_pack(range.extent)) return Packing::unwanted;
  const BlockSet& present = state_.table.packed().of(range.extent).present;
  if (present.count() >= kBlocksPerExtent / 2 && deserves_a_slot({range.extent, present})) {
    wishes_.add({range.extent, BlockSet::all(), {history}});
  }
  if (present.contains(BlockSet(range.blocks))) return Packing::wanted;

  // To pack a small write saves a seek at once, which is more than data that was used once can say.
  if (is_small) history.uses += 2;
  return history.uses > 0 ? judge(range, {history}, request) : Packing::unwanted;
}

History ResidencePolicy::count_use(const ExtentRange& range) {
  audit_.note_use(range);
  const ExtentTable& table = state_.table;
  const bool is_there = table.slot(range.extent, Tier::performance) != Slot::none ||
                        table.packed().of(range.extent).present.contains(BlockSet(range.blocks));
  return state_.uses.use(range, is_there ? Outcome::hit : Outcome::miss);
}

bool ResidencePolicy::may_pack(ExtentId extent) const {
  const ExtentTable& table = state_.table;
  return is_movable(state_, extent) && table.residence(extent) == Residence::capacity &&
         state_.settings.migrate_bytes_per_second > 0 &&
         (table.packed().copies().size() < kMostPackedCopies || table.packed().has(extent));
}

// Data that is used again may have the headroom. Beyond that, somebody has to go.
Packing ResidencePolicy::judge(const ExtentRange& range, const Candidate& candidate,
                               Request request) {
  const bool is_used_again = candidate.history.uses > 0;
  const bool has_free_room =
      room() >= range.blocks.count + (is_used_again ? reserve() : headroom_subpages());
  if (!is_used_again) return has_free_room ? Packing::wanted : Packing::unwanted;

  const BlockSet subpages(range.blocks);
  if (!has_free_room && !may_displace(candidate)) return Packing::unwanted;
  if (request == Request::read) wishes_.add({range.extent, subpages, candidate, interval_ + 2});
  if (has_free_room) return Packing::wanted;

  wants_a_look_ = true;
  if (!victims_.weakest_below(candidate)) return Packing::unwanted;
  demand_ = candidate;
  audit_.note_winners(range.extent, subpages, state_.uses.scale());
  return Packing::wanted;
}

void ResidencePolicy::wish_for_neighbours(ExtentId extent) {
  const uint32_t misses = state_.uses.activity(extent).misses;
  if (misses < kMissesForNeighbours || audit_.finds_swaps_futile()) return;
  const uint32_t lacking = kBlocksPerExtent - state_.table.packed().of(extent).present.count();
  const Candidate neighbours{{}, static_cast<double>(misses) / lacking};
  wants_a_look_ = true;
  if (room() >= headroom_subpages() + lacking || victims_.weakest_below(neighbours)) {
    wishes_.add({extent, BlockSet::all(), neighbours});
  }
}

// While swaps are futile, only what stands out from all other misses gets in.
bool ResidencePolicy::may_displace(const Candidate& candidate) const {
  return !audit_.finds_swaps_futile() || candidate.history.uses > 2 * usual_uses_of_misses_ + 4;
}

// ---- Moves ----

std::optional<Move> ResidencePolicy::next_move_for_wishes() {
  for (; const Wish* const wish = wishes_.first(); wishes_.drop_first()) {
    if (wish->due > interval_) break;
    if (!may_pack(wish->extent)) continue;
    const bool whole = deserves_a_slot(*wish);
    const BlockSet lacking = wish->subpages - state_.table.packed().of(wish->extent).present;
    if (!whole && lacking.empty()) continue;

    const uint64_t needed = whole ? kBlocksPerExtent : lacking.count();
    const uint64_t kept = wish->candidate.history.uses > 0 ? reserve() : headroom_subpages();
    const uint64_t slots_soon = state_.slots.free_for_data(Tier::performance) +
                                state_.table.slots_in_release(Tier::performance);
    if (whole ? slots_soon == 0 : room_soon() < needed + reserve()) {
      (void)kept;
      if (whole && state_.pack_space.holes() >= kBlocksPerExtent) return vacating();
      if (!may_displace(wish->candidate)) continue;
      const VictimForms forms = whole ? VictimForms() : forms_that_give_room();
      if (const std::optional<Move> move = eviction_for(wish->candidate, forms)) return move;
      continue;
    }
    if (whole ? state_.slots.free_for_data(Tier::performance) == 0 : room() < needed) break;

    const Move move = whole ? migration_to(Tier::performance, wish->extent)
                            : Move{Move::Purpose::pack, wish->extent, Tier::performance, lacking};
    if (room() < headroom_subpages())
      audit_.note_winners(wish->extent, lacking, state_.uses.scale());
    wishes_.drop_first();
    return move;
  }
  return std::nullopt;
}

// A dense extent gives up its home if it is written all the time, because a whole copy takes writes
// with less bookkeeping, or if the volume is too full for second copies.
bool ResidencePolicy::deserves_a_slot(const Wish& wish) const {
  const BlockSet wanted = wish.subpages | state_.table.packed().of(wish.extent).present;
  if (wanted.count() < kBlocksPerExtent / 2) return false;
  const Heat heat = state_.heat.of(wish.extent);
  const bool is_written = heat.is_hot() && !heat.has_rewrite_distance(4);
  return is_written || (room_for_pack_slots(state_) == 0 && wish.candidate.history.uses > 0);
}

// New data needs whole slots. Only what has not been used again makes way for it in advance.
std::optional<Move> ResidencePolicy::next_move_for_headroom() {
  const uint64_t slots_soon = state_.slots.free_for_data(Tier::performance) +
                              state_.table.slots_in_release(Tier::performance);
  if (!state_.guidance.quiet || slots_soon >= headroom(state_.slots)) return std::nullopt;
  const PackSpace& packs = state_.pack_space;
  if (packs.holes() >= std::max<uint64_t>(2 * kBlocksPerExtent, headroom_subpages() / 2))
    return vacating();
  if (slots_soon * kBlocksPerExtent + packs.holes() + packs.retired() >= headroom_subpages() ||
      audit_.finds_swaps_futile())
    return std::nullopt;

  victims_.refresh({});
  const std::optional<Victim> victim = victims_.weakest();
  if (!victim && state_.slots.free_for_data(Tier::capacity) == 0) state_.obstacle = kCapacityIsFull;
  if (!victim || victim->uses > 1 || state_.heat.of(victim->extent).is_hot()) return std::nullopt;
  return eviction_of(*victim);
}

std::optional<Move> ResidencePolicy::eviction_for(const Candidate& candidate, VictimForms forms) {
  victims_.refresh(forms);
  const std::optional<Victim> victim = victims_.weakest_below(candidate);
  if (!victim && state_.slots.free_for_data(Tier::capacity) == 0) state_.obstacle = kCapacityIsFull;
  return victim ? std::optional(eviction_of(*victim)) : std::nullopt;
}

// A whole copy goes all at once, so its better subpages are fetched back.
Move ResidencePolicy::eviction_of(const Victim& victim) {
  const UseCounts counts = state_.uses.counts(victim.extent);
  const uint8_t bar = victim.is_whole ? std::max<uint8_t>(victim.uses, 1) : victim.uses;
  BlockSet better;
  for (uint32_t subpage = 0; subpage < kBlocksPerExtent; ++subpage) {
    if (counts[subpage] > bar) better.add(subpage);
  }
  const BlockSet leaving = state_.table.valid_on(victim.extent, Tier::performance) - better;
  audit_.note_losers(victim.extent, leaving, state_.uses.scale());
  if (!victim.is_whole) return {Move::Purpose::evict, victim.extent, Tier::capacity, leaving};

  const History history{static_cast<uint8_t>(bar + 1), state_.uses.last_used(victim.extent)};
  if (!better.empty()) wishes_.add({victim.extent, better, {history}});
  return migration_to(Tier::capacity, victim.extent);
}

// ---- Room ----

uint64_t ResidencePolicy::room() const {
  const uint64_t slots = std::min<uint64_t>(state_.slots.free_for_data(Tier::performance),
                                            room_for_pack_slots(state_));
  return slots * kBlocksPerExtent + state_.pack_space.holes();
}

uint64_t ResidencePolicy::room_soon() const {
  const uint64_t slots = state_.slots.free_for_data(Tier::performance) +
                         state_.table.slots_in_release(Tier::performance);
  return std::min(slots, room_for_pack_slots(state_)) * kBlocksPerExtent +
         state_.pack_space.holes() + state_.pack_space.retired();
}

uint64_t ResidencePolicy::reserve() const {
  return state_.uses.scale() / 64;
}

uint64_t ResidencePolicy::headroom_subpages() const {
  return std::max(headroom(state_.slots) * kBlocksPerExtent, reserve());
}

// A demotion only trades one free slot for another, which is no help if the whole volume lacks
// them.
VictimForms ResidencePolicy::forms_that_give_room() const {
  return {.whole = room_for_pack_slots(state_) > state_.slots.free_for_data(Tier::performance)};
}

}  // namespace mostfs
