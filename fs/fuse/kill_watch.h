// Lets programs that have been killed end, although they wait for the daemon.
//
// The kernel keeps such a program until its requests are answered, and until the cached writes of
// the files that it closes are done. FUSE_INTERRUPT is no help: it comes only for the first signal,
// fatal or not, and never for cached writes or for most direct I/O. So while anything has waited
// for long, KillWatch looks in /proc for those who have been killed. Then:
//
// - A request that changes nothing, such as a read or an fsync, is answered at once.
// - A direct read or write that still waits for its tenant's turn is withdrawn.
// - Cached writes were acknowledged and must not be lost, so they get their turn early.
//
// A signal that is not fatal interrupts nothing, as on ext4. Every call needs the core lock.
#pragma once

#include <fuse_lowlevel.h>

#include <unordered_map>

#include "extent/runtime/task_group.h"
#include "fs/fuse/killed_callers.h"

namespace mostfs {

struct Session;

// What becomes of a request if its caller is killed.
enum class IfKilled {
  finish,
  answer_at_once,  // The answer is EINTR. The work goes on, and must not look the caller up.
};

class KillWatch {
 public:
  // Stands for a request while its work is under way.
  struct Waiter : boost::intrusive::list_base_hook<
                      boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
    fuse_req_t request = nullptr;
    bool was_seen = false;  // It was already waiting at the last look.
    bool is_answered = false;
  };

  KillWatch(Session& session, Scheduler& scheduler)
      : session_(session), stopped_(scheduler), watching_(scheduler) {}

  // Call it for every request, and unlink the waiter when the work has ended.
  void note_request(Waiter& waiter, fuse_req_t request, IfKilled if_killed);

  // The thread may come to wait for the file's writes. This is remembered only while the file is
  // open for writing.
  void note_user(InodeId id, pid_t thread);
  void note_last_writer_closed(InodeId id) { users_.erase(id); }

  // It must run before the destructor, when no request is under way.
  Task<> stop();

 private:
  void remember_user(InodeId id, pid_t thread);
  Task<> watch();
  LongWaits collect_long_waits();
  void release(const KilledCallers& killed);

  Session& session_;
  boost::intrusive::list<Waiter, boost::intrusive::constant_time_size<false>> waiters_;
  std::unordered_map<InodeId, std::deque<FileUser>> users_;
  bool stopping_ = false;
  Signal stopped_;
  TaskGroup watching_;
};

}  // namespace mostfs
