// Puts the daemon into the background.
#pragma once

#include <functional>

namespace mostfs {

// A body calls `ready` once it has started up, and returns an exit code.
using DaemonBody = std::function<int(const std::function<void()>& ready)>;

// Runs `body` in a child process. Returns 0 as soon as that is ready, or else its exit code. The
// child logs to standard error until it is ready, and to syslog throughout. Call this before
// starting threads or rings.
int run_detached(const DaemonBody& body);

// Opens /dev/null in place of closed standard streams, whose numbers other files would take.
void occupy_standard_streams();

// These exit codes are those of mount(8).
constexpr int kExitUsage = 1;
constexpr int kExitSystemError = 2;
constexpr int kExitMountFailure = 32;

}  // namespace mostfs
