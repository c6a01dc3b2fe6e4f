// BATMAN: migrates until a fixed share of all requests goes to the capacity device.
#pragma once

#include "tuner/controller.h"

namespace mostfs {

class BatmanController final : public Controller {
 public:
  Guidance decide(const Measurements& measurements, const Latencies& latencies) override;

 private:
  PerTier<double> rates_;  // Requests a second, smoothed.
};

}  // namespace mostfs
