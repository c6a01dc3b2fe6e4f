// A volume that has lost a device.
#pragma once

#include "extent/store/store.h"

namespace mostfs {

// What is missing, and how old the view is. Nothing if both devices are there.
std::optional<std::string> describe_degradation(Store& store);

}  // namespace mostfs
