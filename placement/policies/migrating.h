// Tiering that balances load by migration alone, as BATMAN and Colloid do. Its controller says
// which way hot data should go, and what share of all requests should move with it.
#pragma once

#include <unordered_map>

#include "placement/policy.h"

namespace mostfs {

class MigratingPolicy final : public Policy {
 public:
  using Policy::Policy;

  Tier route_read(const ExtentRange& range) override;
  Copies route_write(const ExtentRange& range) override { return copy_on(route_read(range)); }
  Tier place_new_data(Allocation) override { return Tier::performance; }
  void begin_interval() override;
  std::optional<Move> next_move() override;

 private:
  struct Requests {
    std::unordered_map<ExtentId, uint64_t> by_extent;
    uint64_t total = 0;
  };

  std::optional<Move> next_shift();

  Requests current_;
  Requests last_;  // The requests of the last whole interval.
  double shift_left_ = 0;
};

}  // namespace mostfs
