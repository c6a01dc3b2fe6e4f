#include "placement/residence/doorkeeper.h"

namespace mostfs {
namespace {

// Up to this size, a write to a disk that seeks costs about as much as its seek.
constexpr uint32_t kSmallWriteBlocks = 64 * kKiB / kBlockBytes;
constexpr uint32_t kSmallReadBlocks = 16 * kKiB / kBlockBytes;
// An extent with a longer rewrite distance is mostly read.
constexpr uint32_t kReadsPerWriteOfReadData = 4;

}  // namespace

Packing Doorkeeper::note_read(const ExtentRange& range) {
  const History history = count_use(range);
  if (is_packed(range)) {
    if (history.uses == 0) contest_.guesses.note_saved_request();
    return Packing::unwanted;
  }
  if (!contest_.may_pack(range.extent)) return Packing::unwanted;

  wish_for_neighbours(range.extent);
  const Candidate candidate{.history = history, .is_small = range.blocks.count <= kSmallReadBlocks};
  const bool has_time_for_it = state_.guidance.migration == Migration::to_performance;
  const Packing packing = has_time_for_it ? judge(range, candidate) : Packing::unwanted;

  // The read may find no room when it ends, and a refusal may rest on too few victims. A second
  // chance costs a second read, which is much for a small one.
  const bool is_refused =
      packing == Packing::unwanted && has_time_for_it && contest_.victims.remembers_any();
  const bool is_settled =
      candidate.is_small && (is_refused || state_.guidance.capacity_shares_load);
  if (history.uses > contest_.audit.caution() && !is_settled) {
    contest_.wishes.add({Wish::Kind::used_again, range.extent, candidate, BlockSet(range.blocks),
                         contest_.interval + 2});
  }
  return packing;
}

// A stream of new data is no sign of interest, and the capacity device takes it well.
Packing Doorkeeper::note_write(const ExtentRange& range, Request request) {
  const bool is_small = range.blocks.count <= kSmallWriteBlocks;
  const bool is_stream = !is_small || range.blocks.first == 0 || state_.uses.continues(range);
  if (request == Request::first_write && is_stream) {
    state_.uses.set(range, 0);
    const bool has_room = contest_.room.now() >= contest_.room.reserve() + range.blocks.count;
    return is_small && has_room && contest_.may_pack(range.extent) ? Packing::wanted
                                                                   : Packing::unwanted;
  }

  History history = count_use(range);
  if (!contest_.may_pack(range.extent)) return Packing::unwanted;

  // A whole copy takes a stream of writes with far less bookkeeping.
  const Heat heat = state_.heat.of(range.extent);
  if (heat.is_hot() && !heat.has_rewrite_distance(kReadsPerWriteOfReadData) &&
      state_.table.packed().of(range.extent).present.count() >= kBlocksPerExtent / 2) {
    contest_.wishes.add({Wish::Kind::own_slot, range.extent, {history}});
  }
  if (is_packed(range)) return Packing::wanted;

  // To pack a small write saves a seek at once, which is more than data that was used once can say.
  if (is_small && !state_.guidance.capacity_shares_load) history.uses += 2;
  return history.uses > 0 ? judge(range, {history}) : Packing::unwanted;
}

History Doorkeeper::count_use(const ExtentRange& range) {
  contest_.audit.note_use(range);
  const bool is_there =
      state_.table.slot(range.extent, Tier::performance) != Slot::none || is_packed(range);
  return state_.uses.use(range, is_there ? Outcome::hit : Outcome::miss);
}

Packing Doorkeeper::judge(const ExtentRange& range, const Candidate& candidate) {
  const PackRoom& room = contest_.room;
  if (room.now() >= room.headroom() + range.blocks.count) return Packing::wanted;

  const bool may_have_headroom =
      candidate.history.uses > 0 && room.now() >= room.reserve() + range.blocks.count;
  if (!may_have_headroom) {
    const std::optional<Victim> victim = contest_.victim_for(candidate);
    if (!victim) return Packing::unwanted;
    contest_.demand = candidate;
    if (victim->is_unused_guess()) return Packing::wanted;
  }
  // What an eviction has freed beyond need goes the first way, so that is a swap too.
  if (room.now() < 2 * room.reserve())
    contest_.audit.note_winners(range.extent, BlockSet(range.blocks), state_.uses.scale());
  return Packing::wanted;
}

void Doorkeeper::wish_for_neighbours(ExtentId extent) {
  if (state_.guidance.capacity_shares_load) return;
  contest_.guesses.note_miss();
  if (const std::optional<Candidate> neighbours = contest_.neighbours_in(extent)) {
    contest_.wishes.add({Wish::Kind::neighbours, extent, *neighbours});
  }
}

bool Doorkeeper::is_packed(const ExtentRange& range) const {
  return state_.table.packed().of(range.extent).present.contains(BlockSet(range.blocks));
}

}  // namespace mostfs
