// The sharing policies of NyxCache. Like a Controller, each runs on the tuner thread, and turns one
// interval's measurements into allowances for the next.
#pragma once

#include <memory>

#include "placement/settings.h"
#include "placement/sharing/tenant.h"

namespace mostfs {

using TenantLoads = PerTenant<TenantLoad>;
using Allowances = PerTenant<Allowance>;

class SharingController {
 public:
  virtual ~SharingController() = default;
  virtual Allowances decide(const TenantLoads& loads, Duration interval) = 0;
};

// Returns the share of a device's time that a tenant had, on the device that it used more.
inline double share_used(const TenantLoad& load, Duration interval) {
  return std::max(load.device_seconds.performance, load.device_seconds.capacity) /
         in_seconds(interval);
}

// Runs whichever controller the settings name, and caps each share by the tenant's own limit.
class SharingTuner {
 public:
  Allowances decide(PlacementSettings::Sharing sharing, const TenantLoads& loads,
                    Duration interval);

 private:
  PlacementSettings::Sharing sharing_ = PlacementSettings::Sharing::off;
  std::unique_ptr<SharingController> controller_;
};

}  // namespace mostfs
