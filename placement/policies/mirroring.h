// Classic mirroring: everything that fits is on both devices. Reads are balanced between them, and
// a write goes to both.
#pragma once

#include "placement/policies/sweep.h"

namespace mostfs {

class MirroringPolicy final : public Policy {
 public:
  using Policy::Policy;

  Tier route_read(const ExtentRange&) override { return draw_by_offload_ratio(); }
  Copies route_write(const ExtentRange&) override { return Copies::both; }
  Tier place_new_data(Allocation) override { return Tier::performance; }
  void begin_interval() override { sweep_.begin_interval(); }
  std::optional<Move> next_move() override;

 private:
  Sweep sweep_{state_};
};

}  // namespace mostfs
