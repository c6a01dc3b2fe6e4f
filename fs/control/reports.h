// The results of `status`, `where` and `heat` as JSON: written by the daemon, and read by the
// command.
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

// One of the counts of requests, such as &ForegroundStatus::reads.
using RequestCount = uint64_t ForegroundStatus::*;

// Returns the share of those requests that `tier` served, or nothing if neither device had any.
std::optional<double> served_share(const VolumeStatus& volume, Tier tier, RequestCount count);

Json to_json(const StatusReport& report);
StatusReport status_from_json(const Json& json);

Json to_json(const TenantStatus& tenant);
TenantStatus tenant_from_json(const Json& json);

Json to_json(const FileHeat& heat);
FileHeat heat_from_json(const Json& json);

Json to_json(const Whereabouts& whereabouts);
Whereabouts whereabouts_from_json(const Json& json);

}  // namespace mostfs
