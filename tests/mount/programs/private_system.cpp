#include "tests/mount/programs/private_system.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sched.h>
#include <sys/mount.h>

#include "extent/device/mount_table.h"

namespace mostfs::testing {
namespace {

constexpr const char* kFurnishScript = R"(
  '{cmake}' --install '{build}' --component mostfs --prefix usr
  cp /sbin/fsck usr/sbin
  mkdir -p dev home/mnt
  chown -R 65534:65534 home
  mount -t tmpfs tmpfs dev
  cp -a /dev/null /dev/zero /dev/urandom /dev/fuse {disks} dev
  ln -s /proc/self/fd dev/fd
  chmod 666 dev/fuse
  mount --no-mtab --bind dev /dev
  mount --no-mtab --bind usr/sbin /sbin
  mount --no-mtab -t tmpfs tmpfs /run
  if [ ! -e /etc/mtab ]; then  # fusermount3 needs it, and a root that never booted has none.
    cp -a /etc etc
    ln -s /proc/self/mounts etc/mtab
    mount --no-mtab --bind etc /etc
  fi
  mountpoint -q /sys/fs/fuse/connections || mount -t fusectl none /sys/fs/fuse/connections
)";

// Our copies of other tests' mounts would keep their daemons alive.
void drop_inherited_test_mounts() {
  for (const MountEntry& entry : read_mount_table()) {
    const bool of_a_test = entry.directory.find("/mostfs-test.") != std::string::npos ||
                           entry.type.ends_with(".mostfs");
    if (of_a_test && !std::string_view(MOSTFS_BUILD).starts_with(entry.directory)) {
      ::umount2(entry.directory.c_str(), MNT_DETACH);
    }
  }
}

}  // namespace

PrivateSystem::PrivateSystem(const std::vector<std::string>& block_devices)
    : former_namespace_(open_file("/proc/self/ns/mnt", O_RDONLY)) {
  checked(::unshare(CLONE_NEWNS), "unshare");
  checked(::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr), "making / private");
  drop_inherited_test_mounts();
  directory_.emplace();
  run(script(
      directory_->path(),
      fmt::format(kFurnishScript, fmt::arg("cmake", MOSTFS_CMAKE), fmt::arg("build", MOSTFS_BUILD),
                  fmt::arg("disks", fmt::format("{}", fmt::join(block_devices, " "))))));
}

PrivateSystem::~PrivateSystem() {
  directory_.reset();
  ::setns(former_namespace_.get(), CLONE_NEWNS);
}

Command PrivateSystem::as_root(const std::string& text) const {
  return script(path("home"), fmt::format("PATH='{}':/sbin:$PATH\n{}", path("usr/bin"), text));
}

Command PrivateSystem::as_user(const std::string& text) const {
  Command command = as_root(text);
  command.insert(command.begin(), {"setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"});
  return command;
}

}  // namespace mostfs::testing
