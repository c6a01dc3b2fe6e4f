// Static striping: new data is dealt out in a fixed proportion, and never moves.
#pragma once

#include "placement/policy.h"

namespace mostfs {

class StripingPolicy final : public Policy {
 public:
  using Policy::Policy;

  Tier route_read(const ExtentRange&) override { return Tier::performance; }
  Copies route_write(const ExtentRange&) override { return Copies::performance; }
  Tier place_new_data(Allocation allocation) override;
  std::optional<Move> next_move() override;

 private:
  // The capacity device's share adds up here, for each kind of Allocation. At 1, it gets the data.
  std::array<double, 2> owed_{};
};

}  // namespace mostfs
