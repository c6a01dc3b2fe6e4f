#include "fs/daemon/unmount.h"

#include <fmt/core.h>
#include <pthread.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <thread>

#include "extent/device/mount_table.h"
#include "extent/runtime/log.h"
#include "extent/units.h"
#include "fs/daemon/run_program.h"

namespace mostfs {
namespace {

constexpr std::chrono::milliseconds kUnmountInterval{250};
constexpr int kGentleUnmountAttempts = 8;
constexpr int kCatchUpAttempts = 240;

sigset_t stop_signals() {
  sigset_t signals;
  ::sigemptyset(&signals);
  ::sigaddset(&signals, SIGTERM);
  ::sigaddset(&signals, SIGINT);
  struct sigaction hangup{};
  ::sigaction(SIGHUP, nullptr, &hangup);
  if (hangup.sa_handler != SIG_IGN) ::sigaddset(&signals, SIGHUP);  // nohup keeps its meaning.
  return signals;
}

// Returns the directories at which the mount is on top, so that nothing that covers it is unmounted
// instead.
std::vector<std::string> directories_of(dev_t mount) {
  std::vector<std::string> directories;
  for (const MountEntry& entry : read_mount_table()) {
    if (entry.number != mount) continue;
    const auto top = mount_at(entry.directory);
    if (top && top->number == mount) directories.insert(directories.begin(), entry.directory);
  }
  return directories;
}

enum class IfBusy { fail, detach };

Status unmount_directory(const std::string& directory, IfBusy if_busy) {
  std::vector<std::string> command = {"umount", "--internal-only", "--no-canonicalize"};
  if (::geteuid() != 0) command = {"fusermount3", "-u"};
  if (if_busy == IfBusy::detach) command.emplace_back(::geteuid() == 0 ? "-lf" : "-z");
  command.push_back(directory);
  return run_program(command);
}

void unmount_if_idle(dev_t mount) {
  for (const std::string& directory : directories_of(mount)) {
    if (!unmount_directory(directory, IfBusy::fail).ok()) return;
  }
}

// Writing to this file aborts the connection. The owner of the mount may do that too, where fusectl
// is mounted.
std::string abort_switch_of(dev_t mount) {
  const unsigned kernel_number = major(mount) << 20 | minor(mount);
  return fmt::format("/sys/fs/fuse/connections/{}/abort", kernel_number);
}

// Root needs no such file, because a forced unmount also aborts the connection.
bool can_cut_off(dev_t mount) {
  return ::geteuid() == 0 || ::access(abort_switch_of(mount).c_str(), W_OK) == 0;
}

Status call_statfs(const std::string& directory) {
  return run_program({"stat", "--file-system", "--printf=", directory});
}

// The first statfs makes the daemon refuse further writes. sync only starts those that are cached,
// and each later statfs makes the daemon look whether more wait.
void take_cached_writes(const std::string& directory, std::atomic<bool>& caught_up) {
  const Status told = call_statfs(directory);
  if (!told.ok()) log(Severity::warning, told.error().message());
  Status asked = run_program({"sync", "--file-system", directory});
  caught_up = false;
  for (int attempt = 0; asked.ok() && !caught_up; ++attempt) {
    if (attempt == kCatchUpAttempts) return log(Severity::warning, "giving up on cached writes");
    asked = call_statfs(directory);
    std::this_thread::sleep_for(kUnmountInterval);
  }
  if (!asked.ok()) log(Severity::warning, asked.error().message());
}

void stop_serving(dev_t mount, UnmountOnSignal::Progress& progress,
                  const std::stop_token& disarmed) {
  for (int attempt = 0; attempt < kGentleUnmountAttempts; ++attempt) {
    if (disarmed.stop_requested()) return;
    unmount_if_idle(mount);
    if (!mount_numbered(mount)) return;
    std::this_thread::sleep_for(kUnmountInterval);
  }
  log(Severity::warning, "the file system is busy; cutting off the programs that use it");
  progress.cutting_off = can_cut_off(mount);
  for (const std::string& directory : directories_of(mount))
    take_cached_writes(directory, progress.caught_up);
  if (disarmed.stop_requested()) return;
  std::ofstream(abort_switch_of(mount)) << 1;
  detach_mount(mount);
}

}  // namespace

void defer_stop_signals() {
  const sigset_t signals = stop_signals();
  ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
}

Status UnmountOnSignal::start() {
  TRY_ASSIGN(Thread thread, Thread::start(kMiB, [this] { unmount_on_each_signal(); }));
  thread_.emplace(std::move(thread));
  return success();
}

void UnmountOnSignal::arm(dev_t mount) {
  mount_ = mount;
  may_proceed_.count_down();
}

UnmountOnSignal::~UnmountOnSignal() {
  disarm();
  if (!mount_) may_proceed_.count_down();
  // The signal is blocked, so it only ends the thread's sigwait().
  if (thread_) thread_->send_signal(SIGTERM);
}

void UnmountOnSignal::unmount_on_each_signal() {
  may_proceed_.wait();
  if (!mount_) return;
  const sigset_t signals = stop_signals();
  for (int number = 0; ::sigwait(&signals, &number) == 0 && !disarmed_.stop_requested();) {
    log(Severity::info, "unmounting on a signal");
    stop_serving(*mount_, progress_, disarmed_.get_token());
  }
}

void detach_mount(dev_t mount) {
  for (const std::string& directory : directories_of(mount)) {
    const Status detached = unmount_directory(directory, IfBusy::detach);
    if (!detached.ok()) log(Severity::error, detached.error().message());
  }
}

}  // namespace mostfs
