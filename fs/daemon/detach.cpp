#include "fs/daemon/detach.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <syslog.h>

#include <array>
#include <cstdio>
#include <cstdlib>

#include "extent/runtime/log.h"
#include "extent/runtime/result.h"
#include "extent/runtime/unique_fd.h"
#include "fs/daemon/next_steps.h"

namespace mostfs {
namespace {

// This avoids syslog(3), which waits for a logger that may itself be waiting for this volume.
void log_to_syslog_too(Severity severity, const std::string& line) {
  const int priority = severity == Severity::error     ? LOG_ERR
                       : severity == Severity::warning ? LOG_WARNING
                                                       : LOG_INFO;
  const std::string message =
      fmt::format("<{}>mostfs[{}]: {}", LOG_DAEMON | priority, ::getpid(), line);
  const UniqueFd logger(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  const sockaddr_un address{AF_UNIX, "/dev/log"};
  ::sendto(logger.get(), message.data(), message.size(), MSG_DONTWAIT,
           reinterpret_cast<const sockaddr*>(&address), sizeof(address));
  std::fprintf(stderr, "mostfs: %s\n", line.c_str());
}

// Whoever started us may be waiting for the end of a pipe or a lock that we inherited.
void close_inherited_files(unsigned kept) {
  if (kept > STDERR_FILENO + 1) ::close_range(STDERR_FILENO + 1, kept - 1, 0);
  ::close_range(kept + 1, ~0U, 0);
}

void leave_terminal() {
  ::setsid();
  const UniqueFd null(::open("/dev/null", O_RDWR | O_CLOEXEC));
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) ::dup2(null.get(), stream);
}

[[noreturn]] void become_daemon(const DaemonBody& body, int parent) {
  close_inherited_files(static_cast<unsigned>(parent));
  set_log_sink(log_to_syslog_too);
  std::exit(body([parent] {
    leave_terminal();
    if (::write(parent, "", 1) != 1) log(Severity::warning, "the mount command did not wait");
    ::close(parent);
  }));
}

int await_daemon(pid_t daemon, int readiness) {
  char byte = 0;
  if (TEMP_FAILURE_RETRY(::read(readiness, &byte, 1)) == 1) return 0;
  int status = 0;
  TEMP_FAILURE_RETRY(::waitpid(daemon, &status, 0));
  if (WIFEXITED(status) && WEXITSTATUS(status) != 0) return WEXITSTATUS(status);
  const std::string cause = WIFSIGNALED(status)
                                ? fmt::format("the daemon was ended by signal {}", WTERMSIG(status))
                                : "the file system was unmounted before it was served";
  log(Severity::error, cause + "; look for the reason in the system's log, and mount again");
  return kExitMountFailure;
}

}  // namespace

int run_detached(const DaemonBody& body) {
  std::array<int, 2> ends{};
  const pid_t daemon = ::pipe2(ends.data(), O_CLOEXEC) == 0 ? ::fork() : -1;
  if (daemon < 0) {
    const Error error = Error::from_errno(errno, "cannot start the daemon");
    log(Severity::error, with_next_step(MountStage::process, error).message());
    return kExitSystemError;
  }
  if (daemon == 0) become_daemon(body, ends[1]);
  ::close(ends[1]);
  const UniqueFd readiness(ends[0]);
  return await_daemon(daemon, readiness.get());
}

void occupy_standard_streams() {
  UniqueFd null(::open("/dev/null", O_RDWR));
  while (null.valid() && null.get() <= STDERR_FILENO) null = UniqueFd(::dup(null.release()));
}

}  // namespace mostfs
