// MOST, with each request routed by the queues of the moment instead of by a ratio: the performance
// device is filled first, and what would only wait there spills to the capacity device. What lives
// on the performance device is chosen subpage by subpage, in placement/residence.
#pragma once

#include "placement/policies/most.h"
#include "placement/residence/doorkeeper.h"
#include "placement/residence/housekeeper.h"

namespace mostfs {

class SpillingPolicy final : public MostPolicy {
 public:
  using MostPolicy::MostPolicy;

  Tier route_read(const ExtentRange& range) override;
  Copies route_write(const ExtentRange& range) override;
  Tier place_new_data(Allocation allocation) override;
  Packing choose_packing(const ExtentRange& range, Request request) override;
  bool keeps_packed_copies() const override { return true; }
  void begin_interval() override;

 private:
  Tier choose() override;
  std::optional<Move> next_change_of_residence() override { return housekeeper_.next_move(); }
  Tier place_extent();
  Tier by_queues();
  uint32_t in_flight(Tier tier) const;

  Contest contest_{state_};
  Doorkeeper doorkeeper_{state_, contest_};
  Housekeeper housekeeper_{state_, contest_};
  uint64_t requests_ = 0;      // The reads and writes of this interval.
  PerTier<uint64_t> chosen_;   // How often each device was chosen in this interval.
  double offload_credit_ = 0;  // Keeps the share that spills within offload_max.

  // How many more requests may be kept away from the device whose queue is to run empty.
  uint32_t diversions_left_ = 0;

  // Grows by the capacity device's share with each new extent. At 1, that device gets the extent.
  double extents_owed_ = 0;
  ExtentId last_written_{};
  uint64_t writes_in_a_row_ = 0;  // The consecutive writes to `last_written_`.
};

}  // namespace mostfs
