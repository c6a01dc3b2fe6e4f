#include "fs/fuse/kill_watch.h"

#include <unistd.h>

#include "fs/fuse/request.h"

namespace mostfs {
namespace {

constexpr Duration kKillLookInterval = std::chrono::milliseconds(400);
constexpr size_t kMostUsersOfFile = 8;

}  // namespace

void KillWatch::note_request(Waiter& waiter, fuse_req_t request, IfKilled if_killed) {
  waiter.request = request;
  if (if_killed == IfKilled::answer_at_once) waiters_.push_back(waiter);
  if (watching_.running() == 0) watching_.spawn(watch());
}

void KillWatch::note_user(InodeId id, pid_t thread) {
  if (session_.volume.live_inodes().has_writers(id)) remember_user(id, thread);
}

// A new user takes the place of one of its own session if it can, so that no session is forgotten.
void KillWatch::remember_user(InodeId id, pid_t thread) {
  if (thread == 0) return;
  std::deque<FileUser>& users = users_[id];
  if (std::ranges::count(users, thread, &FileUser::thread) > 0) return;
  const FileUser user{thread, ::getsid(thread)};
  if (user.session < 0) return;  // It has ended.
  if (users.size() == kMostUsersOfFile) {
    const auto fellow = std::ranges::find(users, user.session, &FileUser::session);
    users.erase(fellow != users.end() ? fellow : users.begin());
  }
  users.push_back(user);
}

Task<> KillWatch::stop() {
  stopping_ = true;
  stopped_.notify_all();
  co_await watching_.wait_until_fewer_than(1);
}

// It ends when no request is left, so that it never wakes an idle daemon.
Task<> KillWatch::watch() {
  while (!stopping_ && session_.requests_under_way > 0) {
    co_await stopped_.wait_for(kKillLookInterval);
    const LongWaits waits = collect_long_waits();
    if (waits.empty()) continue;
    KilledCallers killed;
    const std::function<Status()> search = [&] {
      killed = find_killed_callers(waits);
      return success();
    };
    const Status searched = co_await run_blocking(search);
    if (searched.ok()) release(killed);
  }
}

LongWaits KillWatch::collect_long_waits() {
  LongWaits waits;
  for (Waiter& waiter : waiters_) {
    if (std::exchange(waiter.was_seen, true)) waits.callers.insert(thread_of(waiter.request));
  }
  const TimePoint long_ago = session_.core.scheduler.now() - kKillLookInterval;
  for (auto& [id, callers] : session_.volume.tenant_io().held_since(long_ago)) {
    // A killed thread can end before its asynchronous requests, and then another waits for them.
    for (const pid_t caller : callers) remember_user(id, caller);
    HeldFile& file = waits.files[id];
    file.callers = std::move(callers);
    if (const auto found = users_.find(id); found != users_.end()) file.users = found->second;
  }
  std::erase_if(users_, [&](const auto& entry) {
    return !waits.files.contains(entry.first) &&
           !session_.volume.live_inodes().has_writers(entry.first);
  });
  return waits;
}

void KillWatch::release(const KilledCallers& killed) {
  session_.volume.tenant_io().withdraw(killed.threads);
  session_.volume.tenant_io().hurry(killed.awaited_files);
  waiters_.remove_and_dispose_if(
      [&](const Waiter& waiter) { return killed.threads.contains(thread_of(waiter.request)); },
      [](Waiter* waiter) {
        fuse_reply_err(waiter->request, EINTR);
        waiter->is_answered = true;
      });
}

}  // namespace mostfs
