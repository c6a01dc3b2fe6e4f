// Waits for work that the daemon does, and shows a line of progress meanwhile.
#pragma once

#include <functional>
#include <string>

#include "fs/control/client.h"

namespace mostfs {

// Asks for the status until `describe` returns no text, and shows that text meanwhile.
Result<VolumeStatus> watch_status(const std::string& path,
                                  const std::function<std::string(const VolumeStatus&)>& describe);

// Waits for the end of the job with that number. It is an error unless it finished.
Result<JobStatus> follow_job(const std::string& path, uint64_t number);

}  // namespace mostfs
