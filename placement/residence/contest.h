// What the two halves of the choice of residents share: the Doorkeeper, which sees requests, and
// the Housekeeper, which chooses moves.
#pragma once

#include "placement/policies/copies.h"
#include "placement/residence/pack_room.h"
#include "placement/residence/swap_audit.h"
#include "placement/residence/wishes.h"

namespace mostfs {

// A guess fetches the rest of an extent that has had several misses. Each guess costs credit, and
// each request that one saves earns some, so guesses displace data only while they pay.
class GuessCredit {
 public:
  bool allows_a_guess() const { return credit_ >= kCost; }
  void note_guess() { credit_ = std::max(credit_ - kCost, 0.0); }
  void note_saved_request() { add(1); }
  // A guess is tried now and then even without credit, since the load may have changed.
  void note_miss() { add(kCost / 512); }

 private:
  // A seek and 2 MiB take a hard disk as long as about three seeks.
  static constexpr double kCost = 3;
  static constexpr double kMostCredit = 16 * kCost;

  void add(double credit) { credit_ = std::min(credit_ + credit, kMostCredit); }

  double credit_ = kMostCredit;
};

struct Contest {
  explicit Contest(const PlacementState& placement) : state(placement) {}

  // Whether the extent may have a packed copy.
  bool may_pack(ExtentId extent) const {
    constexpr size_t kMostPackedCopies = size_t{1} << 20;  // It bounds their memory.
    const PackedTable& packed = state.table.packed();
    return is_movable(state, extent) && state.table.residence(extent) == Residence::capacity &&
           state.settings.migrate_bytes_per_second > 0 &&
           (packed.copies().size() < kMostPackedCopies || packed.has(extent));
  }

  std::optional<Victim> victim_for(const Candidate& candidate) const {
    return victims.weakest_below(candidate, audit.caution());
  }

  // Returns the rest of the extent as a candidate, if it has had enough misses lately.
  std::optional<Candidate> neighbours_in(ExtentId extent) const {
    constexpr uint32_t kMissesForNeighbours = 4;
    const uint32_t misses = state.uses.activity(extent).misses;
    const uint32_t lacking = kBlocksPerExtent - state.table.packed().of(extent).present.count();
    if (misses < kMissesForNeighbours || lacking == 0) return std::nullopt;
    return Candidate{.miss_density = static_cast<double>(misses) / lacking};
  }

  const PlacementState& state;
  PackRoom room{state};
  Victims victims{state};
  SwapAudit audit;
  GuessCredit guesses;
  Wishes wishes;
  std::optional<Candidate> demand;  // The latest one that has drawn on the reserve.

  uint64_t interval = 1;  // It counts the tuner's intervals, by which wishes fall due.
};

}  // namespace mostfs
