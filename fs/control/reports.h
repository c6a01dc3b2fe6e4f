// The results of `status` and `where` as JSON: written by the daemon, and read by the command.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "fs/control/json.h"
#include "fs/volume_status.h"

namespace mostfs {

struct StatusReport {
  VolumeStatus volume;
  std::vector<std::pair<std::string, std::string>> options;  // Those that can change while mounted.
  std::vector<TenantStatus> tenants;                         // They are asked for separately.

  // Returns the option's value, or an empty string if the daemon has no such option.
  std::string option(std::string_view name) const;
};

Json to_json(const StatusReport& report);
StatusReport status_from_json(const Json& json);

Json to_json(const TenantStatus& tenant);
TenantStatus tenant_from_json(const Json& json);

Json to_json(const Whereabouts& whereabouts);
Whereabouts whereabouts_from_json(const Json& json);

}  // namespace mostfs
