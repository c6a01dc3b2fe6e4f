#include "fs/daemon/own_scope.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>

#include "extent/runtime/log.h"
#include "fs/daemon/run_program.h"

namespace mostfs {
namespace {

bool is_shared_with_init(const char* link) {
  struct stat ours{};
  struct stat theirs{};
  return ::stat(fmt::format("/proc/self/{}", link).c_str(), &ours) == 0 &&
         ::stat(fmt::format("/proc/1/{}", link).c_str(), &theirs) == 0 &&
         ours.st_dev == theirs.st_dev && ours.st_ino == theirs.st_ino;
}

// A mount in a private namespace has to end with the unit that made the namespace. A daemon that
// had left that unit would keep both alive.
bool is_root_beside_systemd() {
  std::string init;
  std::getline(std::ifstream("/proc/1/comm"), init);
  return ::geteuid() == 0 && init == "systemd" && ::access("/run/systemd/system", F_OK) == 0 &&
         std::ranges::all_of(std::array{"ns/mnt", "ns/pid", "root"}, is_shared_with_init);
}

// Returns this process's place in the unified hierarchy, such as "/system.slice/data.mount".
std::string own_control_group() {
  constexpr std::string_view kUnified = "0::";
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (line.starts_with(kUnified)) return line.substr(kUnified.size());
  }
  return {};
}

bool is_supervised(const MountRequest& request) {
  const std::string group = own_control_group();
  return group.ends_with(".mount") ||
         (request.options.foreground && !group.starts_with("/user.slice/"));
}

}  // namespace

// systemd-run needs no D-Bus, so this works early at boot too. It can only start a new process in a
// scope, so that process fetches us.
Status enter_own_scope(const MountRequest& request) {
  if (!is_root_beside_systemd() || is_supervised(request)) return success();
  const std::string unit = fmt::format("mostfs-{}.scope", ::getpid());
  return run_program(
      {"systemd-run", "--scope", "--quiet", "--collect", "--unit=" + unit, "--slice=system.slice",
       "--description=mostfs daemon of " + printable(request.directory),
       "--property=DefaultDependencies=no", "--property=Delegate=yes", "/bin/sh", "-c",
       fmt::format("echo {} >/sys/fs/cgroup/system.slice/{}/cgroup.procs", ::getpid(), unit)});
}

}  // namespace mostfs
