// Describes a volume that is mounted without one of its devices.
#pragma once

#include "extent/store/store.h"

namespace mostfs {

// Says which device is missing, and how old the view is. Returns nothing if both are there.
std::optional<std::string> describe_degradation(Store& store);

}  // namespace mostfs
