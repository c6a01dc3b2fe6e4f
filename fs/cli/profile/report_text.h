#pragma once

#include "fs/cli/profile/survey.h"

namespace mostfs::profiling {

// `surveys` holds one device, or the performance and the capacity device in that order.
std::string report_text(const std::vector<Survey>& surveys);

}  // namespace mostfs::profiling
