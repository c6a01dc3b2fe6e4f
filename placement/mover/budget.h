// Limits how much migration may write in a day. A day starts with the first copy after the end of
// the last one. The amount spent is stored, so that mounting again does not refill the budget.
#pragma once

#include "extent/store/store.h"
#include "placement/settings.h"

namespace mostfs {

class Budget {
 public:
  Budget(Scheduler& scheduler, Store& store, const PlacementSettings& settings)
      : scheduler_(scheduler), store_(store), settings_(settings) {}

  Task<Status> load();
  Task<Status> spend(uint64_t bytes);

  uint64_t daily_bytes() const;
  uint64_t spent_bytes() const { return is_over() ? 0 : day_.spent_bytes.value(); }
  bool allows_a_move() const { return spent_bytes() + kExtentBytes <= daily_bytes(); }

 private:
  bool is_over() const;

  Scheduler& scheduler_;
  Store& store_;
  const PlacementSettings& settings_;
  format::Budget day_{};
};

}  // namespace mostfs
