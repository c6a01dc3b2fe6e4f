// The ResidencePolicy decides what lives on the performance device.
//
// Free room is cheap, so whatever is read goes there. Once the device is full, data gets in only if
// it is used again and is worth more than a resident. It is packed from the bytes in hand, into a
// small reserve that evictions then restore. docs/internals/placement.md gives the reasons.
#pragma once

#include "placement/residence/swap_audit.h"
#include "placement/residence/wishes.h"

namespace mostfs {

class ResidencePolicy {
 public:
  explicit ResidencePolicy(PlacementState& state) : state_(state) {}

  // Counts the request, and says whether its data should be packed.
  Packing note_request(const ExtentRange& range, Request request);

  void begin_interval();
  std::optional<Move> next_move();

 private:
  Packing note_read(const ExtentRange& range);
  Packing note_write(const ExtentRange& range, Request request);
  History count_use(const ExtentRange& range);
  bool may_pack(ExtentId extent) const;
  Packing judge(const ExtentRange& range, const Candidate& candidate, Request request);
  void wish_for_neighbours(ExtentId extent);
  bool may_displace(const Candidate& candidate) const;

  std::optional<Move> next_move_for_wishes();

  bool deserves_a_slot(const Wish& wish) const;
  std::optional<Move> next_move_for_headroom();
  std::optional<Move> eviction_for(const Candidate& candidate, VictimForms forms);
  Move eviction_of(const Victim& victim);

  // These count subpages. The room is what could be packed now, or once the evictions so far are
  // durable.
  uint64_t room() const;
  uint64_t room_soon() const;
  uint64_t reserve() const;
  uint64_t headroom_subpages() const;
  VictimForms forms_that_give_room() const;

  PlacementState& state_;
  Victims victims_{state_};
  SwapAudit audit_;
  Wishes wishes_;
  std::optional<Candidate> demand_;  // The latest one that has drawn on the reserve, or wanted to.
  double usual_uses_of_misses_ = 0;
  bool wants_a_look_ = false;  // A candidate has been compared with the victims in this interval.
  uint64_t interval_ = 1;
};

}  // namespace mostfs
