#include "fs/fuse/killed_callers.h"

#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <filesystem>

#include "fs/fuse/foreign_thread.h"

namespace mostfs {
namespace {

bool is_dying(ThreadFate fate) {
  return fate == ThreadFate::killed || fate == ThreadFate::exiting;
}

// Asks /proc about each thread only once.
class Inquest {
 public:
  ThreadFate fate_of(pid_t thread) {
    const auto [entry, is_new] = fates_.try_emplace(thread);
    if (is_new) entry->second = ForeignThread::fate_of(thread);
    return entry->second;
  }

  std::set<pid_t> killed_threads() const {
    std::set<pid_t> threads;
    for (const auto& [thread, fate] : fates_) {
      if (fate == ThreadFate::killed) threads.insert(thread);
    }
    return threads;
  }

  // Returns those of the sessions that have a dying process which nobody has asked about yet.
  std::set<pid_t> with_unknown_dying(const std::set<pid_t>& sessions) const {
    std::set<pid_t> found;
    if (sessions.empty()) return found;
    std::error_code error;
    for (std::filesystem::directory_iterator entry("/proc", error), end; entry != end;
         entry.increment(error)) {
      const std::string name = entry->path().filename();
      pid_t process = 0;
      std::from_chars(name.data(), name.data() + name.size(), process);
      if (process == 0 || fates_.contains(process)) continue;
      const pid_t session = ::getsid(process);
      if (sessions.contains(session) && is_dying(ForeignThread::fate_of(process))) {
        found.insert(session);
      }
    }
    return found;
  }

 private:
  std::map<pid_t, ThreadFate> fates_;
};

// The requests of a thread that is exiting must be served, since a file system on top of ours may
// be writing through it.
bool is_awaited_by_known_thread(const HeldFile& file, Inquest& inquest) {
  bool is_awaited = false;
  for (const pid_t caller : file.callers) {
    if (inquest.fate_of(caller) == ThreadFate::exiting) is_awaited = true;
  }
  for (const FileUser& user : file.users) {
    if (is_dying(inquest.fate_of(user.thread))) is_awaited = true;
  }
  return is_awaited;
}

}  // namespace

// A process that is closing its files has let go of its table of descriptors, so /proc cannot say
// which files they are. If it is not a known user of any, its session has to serve as the clue.
KilledCallers find_killed_callers(const LongWaits& waits) {
  Inquest inquest;
  KilledCallers killed;
  for (const pid_t caller : waits.callers) inquest.fate_of(caller);
  std::set<pid_t> sessions;
  for (const auto& [id, file] : waits.files) {
    if (is_awaited_by_known_thread(file, inquest)) killed.awaited_files.insert(id);
    for (const FileUser& user : file.users) sessions.insert(user.session);
  }
  killed.threads = inquest.killed_threads();

  const std::set<pid_t> suspects = inquest.with_unknown_dying(sessions);
  const auto is_suspect = [&](const FileUser& user) { return suspects.contains(user.session); };
  for (const auto& [id, file] : waits.files) {
    if (std::ranges::any_of(file.users, is_suspect)) killed.awaited_files.insert(id);
  }
  return killed;
}

}  // namespace mostfs
