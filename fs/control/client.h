// The client's side of the control protocol, by which the `mostfs` command asks the daemon.
#pragma once

#include <string>

#include "extent/runtime/unique_fd.h"
#include "fs/control/protocol.h"
#include "fs/control/reports.h"

namespace mostfs {

// Opens a file or directory to make requests on. It keeps the mount busy until it is closed.
// Devices, pipes, and whatever is not on FUSE, are refused without being opened.
Result<UniqueFd> open_for_control(const std::string& path);

Result<Json> ask_daemon(const UniqueFd& file, const ControlRequest& request);

// These open, ask and close. Unlike the above, their errors name the path.
Result<Json> ask_daemon(const std::string& path, const ControlRequest& request);
Result<StatusReport> ask_for_status(const std::string& path);
Status cancel_job(const std::string& path, const std::string& name);

}  // namespace mostfs
