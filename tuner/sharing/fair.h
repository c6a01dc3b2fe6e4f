// This controller slows all tenants equally. A tenant's slowdown is its throughput alone over its
// throughput now. The former is measured from time to time, by pausing all the others for one
// interval.
#pragma once

#include <optional>

#include "tuner/sharing/sharing.h"

namespace mostfs {

class FairController final : public SharingController {
 public:
  Allowances decide(const TenantLoads& loads, Duration interval) override;

 private:
  struct Member {
    double alone_rate = 0;  // In bytes a second; 0 until measured.
    Duration alone_age{};
    Duration idle_for{};
    double slowdown = 0;
    double share = kUnthrottled;
  };

  void note_members(const TenantLoads& loads, Duration interval);
  void equalise(const TenantLoads& loads, Duration interval);
  std::optional<TenantId> next_to_measure() const;

  PerTenant<Member> members_;  // The tenants that have been active lately.
  // The tenant that runs while the others are paused, if there is one.
  std::optional<TenantId> alone_;
  uint32_t joint_intervals_ = 0;  // The intervals since the last pause.
};

}  // namespace mostfs
