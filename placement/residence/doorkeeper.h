// The Doorkeeper counts each request, and decides whether its data is packed.
//
// Free room is cheap, so whatever is read goes there. Once the performance device is full, data
// gets in only if it is used again and is worth more than a resident. It is packed from the bytes
// in hand, into a small reserve that the Housekeeper then restores.
#pragma once

#include "placement/residence/contest.h"

namespace mostfs {

class Doorkeeper {
 public:
  Doorkeeper(PlacementState& state, Contest& contest) : state_(state), contest_(contest) {}

  Packing note_read(const ExtentRange& range);
  Packing note_write(const ExtentRange& range, Request request);

 private:
  History count_use(const ExtentRange& range);
  Packing judge(const ExtentRange& range, const Candidate& candidate);
  void wish_for_neighbours(ExtentId extent);
  bool is_packed(const ExtentRange& range) const;

  PlacementState& state_;
  Contest& contest_;
};

}  // namespace mostfs
