// Classic tiering, as in HeMem. It promotes hot data and demotes cold data, and ignores the load.
#pragma once

#include "placement/policy.h"

namespace mostfs {

class TieringPolicy final : public Policy {
 public:
  using Policy::Policy;

  Tier route_read(const ExtentRange&) override { return Tier::performance; }
  Copies route_write(const ExtentRange&) override { return Copies::performance; }
  Tier place_new_data(Allocation) override { return Tier::performance; }
  std::optional<Move> next_move() override;
};

}  // namespace mostfs
