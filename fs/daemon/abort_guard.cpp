#include "fs/daemon/abort_guard.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/close_range.h>
#include <spawn.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>

#include <array>

#include "extent/runtime/log.h"

namespace mostfs {
namespace {

// A mount that is attached nowhere, and goes away with its last descriptor. The constants are in a
// kernel header that clashes with <sys/mount.h>.
UniqueFd mount_own_fusectl() {
  constexpr unsigned kCloseOnExec = 1;
  constexpr unsigned kCommandCreate = 6;
  const UniqueFd context(static_cast<int>(::syscall(SYS_fsopen, "fusectl", kCloseOnExec)));
  if (::syscall(SYS_fsconfig, context.get(), kCommandCreate, nullptr, nullptr, 0) != 0) return {};
  return UniqueFd(static_cast<int>(::syscall(SYS_fsmount, context.get(), kCloseOnExec, 0)));
}

// It has a session of its own, so that a signal to the daemon's process group misses it.
Result<pid_t> spawn_waiting_shell(const UniqueFd& input, const UniqueFd& output) {
  std::array<std::string, 4> words = {"sh", "-c", "read line; echo 1", "fuse-abort-guard"};
  const std::array<char*, 5> arguments = {words[0].data(), words[1].data(), words[2].data(),
                                          words[3].data()};
  const std::array<char*, 1> environment{};
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_adddup2(&actions, input.get(), STDIN_FILENO);
  ::posix_spawn_file_actions_adddup2(&actions, output.get(), STDOUT_FILENO);
  posix_spawnattr_t attributes;
  ::posix_spawnattr_init(&attributes);
  ::posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
  pid_t shell = 0;
  const int failure =
      ::posix_spawn(&shell, "/bin/sh", &actions, &attributes, arguments.data(), environment.data());
  ::posix_spawnattr_destroy(&attributes);
  ::posix_spawn_file_actions_destroy(&actions);
  if (failure != 0) return Error::from_errno(failure, "cannot run /bin/sh");
  return shell;
}

// Writing to it aborts the connection. An ordinary user needs fusectl to be mounted already.
Result<UniqueFd> open_abort_switch(dev_t mount) {
  const std::string name = fmt::format("{}/abort", major(mount) << 20 | minor(mount));
  const std::string path = "/sys/fs/fuse/connections/" + name;
  UniqueFd file(::open(path.c_str(), O_WRONLY | O_CLOEXEC));
  if (file.valid()) return file;
  const Error error = Error::from_errno(errno, path);
  file = UniqueFd(::openat(mount_own_fusectl().get(), name.c_str(), O_WRONLY | O_CLOEXEC));
  if (file.valid()) return file;
  return error;
}

}  // namespace

AbortGuard::~AbortGuard() {
  lifeline_ = UniqueFd();
  if (shell_ > 0) TEMP_FAILURE_RETRY(::waitpid(shell_, nullptr, 0));
}

void AbortGuard::cover_this_thread() {
  std::call_once(started_, [this] {
    const Status started = start();
    if (started.ok()) return;
    log(Severity::warning,
        started.error().message() + "; if the daemon is killed, the mount may need `umount -f`");
  });
  const int lifeline = lifeline_.get();
  if (lifeline_.valid()) ::syscall(SYS_close_range, lifeline, lifeline, CLOSE_RANGE_UNSHARE);
}

Status AbortGuard::start() {
  TRY_ASSIGN(const UniqueFd abort_switch, open_abort_switch(mount_));
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) return Error::from_errno(errno, "pipe");
  const UniqueFd awaited(ends[0]);
  lifeline_ = UniqueFd(ends[1]);
  TRY_ASSIGN(shell_, spawn_waiting_shell(awaited, abort_switch));
  return success();
}

}  // namespace mostfs
