// Colloid, in the three variants of the MOST paper: it migrates hot data until both devices answer
// equally fast. The plain one looks at reads only; Colloid+ also at writes; and Colloid++ smooths
// far more and tolerates a larger difference.
#pragma once

#include "tuner/controller.h"

namespace mostfs {

class ColloidController final : public Controller {
 public:
  Guidance decide(const Measurements& measurements, const Latencies& latencies) override;

 private:
  double shift_for(double share, Tier faster);

  PerTier<double> seconds_;  // The smoothed latencies, which are zero until measured.

  // The performance device's share of the requests at which latencies are equal lies between these.
  double low_share_ = 0;
  double high_share_ = 1;
};

}  // namespace mostfs
