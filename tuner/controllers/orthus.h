// Algorithm 1 of "The Storage Hierarchy is Not a Hierarchy: Optimizing Caching on Modern Storage
// Devices with Orthus". It caches classically until the hit rate is stable. Then it stops admitting
// data, and climbs toward the share of hits that the cache should serve: load_admit.
#pragma once

#include "tuner/controller.h"

namespace mostfs {

class OrthusController final : public Controller {
 public:
  Guidance decide(const Measurements& measurements, const Latencies& latencies) override;

 private:
  void improve_hit_rate(double hit_rate);
  void adjust_load_admit(double hit_rate, double score);
  int steps_on_trial() const;

  bool data_admit_ = true;
  double hit_rate_ = -1;  // The last hit rate, or the one at which data_admit was turned off.

  // load_admit is 1 less this many steps. Each round tries one step less, the same, and one more.
  int steps_ = 0;
  size_t trial_ = 0;
  std::array<double, 3> scores_{};
};

}  // namespace mostfs
