// Keeps P99 targets. The tenant that uses most need not be the one that does the harm, so when a
// target is missed, the suspects are throttled in turn to see which of them it is.
#pragma once

#include <optional>
#include <vector>

#include "tuner/sharing/sharing.h"

namespace mostfs {

class QosController final : public SharingController {
 public:
  Allowances decide(const TenantLoads& loads, Duration interval) override;

 private:
  // What was seen of a tenant in one window, which is long enough to hold a burst.
  struct Window {
    LatencyHistogram latencies;
    double peak_share = 0;
  };

  struct Member {
    Duration target{};
    Window window;
    double share = kUnthrottled;
    double harmful_share = kUnthrottled;  // Its share when a target was last missed.
    uint32_t calm_windows = 0;
    uint32_t hopeless_windows = 0;  // The windows until its target is pursued again.
  };

  // A search for whoever makes `victim` miss its target. Each trial takes one window.
  struct Experiment {
    TenantId victim;
    std::vector<std::pair<TenantId, double>> suspects;  // With the share that each was using.
    // The victim's slack in each trial: with each suspect throttled in turn, and then with all.
    std::vector<double> slacks;
  };

  double slack_of(TenantId tenant) const;
  std::optional<TenantId> worst_off() const;
  void end_window();
  void protect(TenantId victim);
  void conclude(const Experiment& experiment);
  void throttle(TenantId tenant, double share_in_use);
  void relax();

  PerTenant<Member> members_;
  uint32_t window_intervals_ = 0;
  std::optional<Experiment> experiment_;
  std::optional<TenantId> culprit_;
};

}  // namespace mostfs
