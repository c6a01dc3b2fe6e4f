// Mirror-Optimized Storage Tiering: the hottest extents are on both devices, and the offload ratio
// says how their requests, and new data, are shared between the two.
#pragma once

#include "placement/policies/cleaner.h"
#include "placement/policy.h"

namespace mostfs {

class MostPolicy : public Policy {
 public:
  using Policy::Policy;

  Tier route_read(const ExtentRange& range) override;
  Copies route_write(const ExtentRange& range) override;
  Tier place_new_data(Allocation) override { return choose(); }
  void begin_interval() override;
  std::optional<Move> next_move() override;

 private:
  // Chooses the device for a request that can go to either.
  virtual Tier choose() { return draw_by_offload_ratio(); }

  // Decides what lives on the performance device.
  virtual std::optional<Move> next_change_of_residence();

  std::optional<Move> next_mirror_change();
  Move mirroring(ExtentId extent) const;

  Cleaner cleaner_{state_};
  uint64_t mirrorings_left_ = 0;  // How many more extents may be mirrored in this interval.
};

}  // namespace mostfs
