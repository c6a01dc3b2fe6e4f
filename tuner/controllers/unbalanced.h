// The controller for policies that do not react to load.
#pragma once

#include "tuner/controller.h"

namespace mostfs {

class UnbalancedController final : public Controller {
 public:
  Guidance decide(const Measurements&, const Latencies&) override {
    return {.migration = Migration::to_performance,
            .activity = "placing data without regard to load"};
  }
};

}  // namespace mostfs
