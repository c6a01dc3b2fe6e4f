// Finds out from /proc which of the programs that wait for the daemon have been killed.
#pragma once

#include <sys/types.h>

#include <deque>
#include <map>
#include <set>

#include "extent/units.h"

namespace mostfs {

// A thread that has opened a file, or has otherwise had to wait for its cached writes. Its session
// stands for the processes that may have inherited the descriptor.
struct FileUser {
  pid_t thread = 0;
  pid_t session = 0;
};

// Who may be waiting for a file whose requests are held for their tenant's turn.
struct HeldFile {
  std::set<pid_t> callers;  // They made those requests. The kernel's cache counts as 0.
  std::deque<FileUser> users;
};

struct LongWaits {
  std::set<pid_t> callers;  // They wait for requests that can be answered early.
  std::map<InodeId, HeldFile> files;

  bool empty() const { return callers.empty() && files.empty(); }
};

struct KilledCallers {
  std::set<pid_t> threads;          // They are still in the call that made their requests.
  std::set<InodeId> awaited_files;  // A process seems unable to end until their requests have.
};

// It may block, so it must not run on an event loop.
KilledCallers find_killed_callers(const LongWaits& waits);

}  // namespace mostfs
