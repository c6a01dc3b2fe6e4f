// Finds what to take off the performance device when something else wants its room. It looks at a
// few residents at a time, and remembers the weakest.
#pragma once

#include <vector>

#include "placement/policy.h"

namespace mostfs {

// What would like to be on the performance device.
struct Candidate {
  History history;
  // The recent misses of its extent, for each subpage that the performance device lacks. It is 0
  // unless the whole extent is wanted.
  double miss_density = 0;
  // A small read costs a seek for few bytes. Even at first use it is worth more than a mere guess.
  bool is_small = false;

  bool is_guess() const { return miss_density > 0; }
};

// A resident is an extent's copy on the performance device. As a victim it gives up its least used
// subpages if it is packed, and its slot if it is whole.
struct Victim {
  ExtentId extent{};
  uint32_t subpages = 0;  // The size of the whole copy.
  uint8_t uses = 0;       // The lowest count in a packed copy, or the median in a whole one.
  bool is_whole = false;

  bool is_unused_guess() const { return uses == 0 && !is_whole; }
};

enum class Evictable : uint8_t { any_copy, packed_copy };

class Victims {
 public:
  explicit Victims(const PlacementState& state) : state_(state) {}

  // Brings the residents that it remembers up to date, and looks at some more.
  void refresh(Evictable evictable);

  bool remembers_any() const { return !remembered_.empty(); }
  bool remembers(Evictable evictable) const { return remembers_any() && evictable == looked_for_; }

  // Returns the resident that is least worth its room, or the weakest that `candidate` is worth
  // more than.
  std::optional<Victim> weakest() const;
  std::optional<Victim> weakest_below(const Candidate& candidate, uint8_t caution) const;

 private:
  std::optional<Victim> assess(ExtentId extent, Evictable evictable) const;
  bool is_below(const Victim& victim, const Candidate& candidate, uint8_t caution) const;
  uint64_t last_used(const Victim& victim) const { return state_.uses.last_used(victim.extent); }

  const PlacementState& state_;
  std::vector<Victim> remembered_;  // The weakest is the first.
  Evictable looked_for_ = Evictable::any_copy;
  uint32_t next_id_ = 0;
};

}  // namespace mostfs
