// The JSON that `mostfs profile` saves and the mount option `profile=` loads. The calls that take a
// path block, so they are not for an event loop.
#pragma once

#include "fs/cli/profile/survey.h"
#include "placement/performance_profile.h"

namespace mostfs::profiling {

constexpr size_t kMaxProfileBytes = kMiB;

// `surveys` holds one device, or the performance and the capacity device in that order.
std::string profile_json(const std::vector<Survey>& surveys);

// Any bytes are safe to pass. The profile must be of two devices.
Result<PerformanceProfile> parse_profile(std::string_view text);

Result<PerformanceProfile> load_profile(const std::string& path);

// A slip on the command line must not cost an image or a device, so nothing is replaced but an
// empty file or an earlier profile.
Status check_can_save_profile(const std::string& path);

// After a failure or a crash, an earlier profile is still whole.
Status save_profile(const std::string& path, std::string_view json);

}  // namespace mostfs::profiling
