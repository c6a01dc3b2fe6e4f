#include "fs/daemon/kernel_mount.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <fstream>

#include "extent/device/mount_table.h"
#include "extent/device/open_device.h"
#include "extent/runtime/log.h"
#include "fs/daemon/fusermount.h"

namespace mostfs {
namespace {

constexpr unsigned kReadAheadKiB = 1024;  // The largest FUSE request.
constexpr unsigned kDirtyBudgetPercent = 25;
constexpr uint64_t kLeastDirtyBytes = 16 * kMiB;

std::string cache_setting(const KernelMount& mount, std::string_view name) {
  return fmt::format("/sys/class/bdi/{}:{}{}/{}", major(mount.number), minor(mount.number),
                     mount.on_block_device ? "-fuseblk" : "", name);
}

uint64_t machine_dirty_limit_bytes() {
  std::ifstream counters("/proc/vmstat");
  std::string name;
  for (uint64_t pages = 0; counters >> name >> pages;) {
    if (name == "nr_dirty_threshold") return pages * ::sysconf(_SC_PAGESIZE);
  }
  return 0;
}

// Linux 6.2 tells it in bytes. Without /sys, the kernel's default of 1% is in force.
uint64_t dirty_budget_bytes(const KernelMount& mount) {
  if (uint64_t bytes = 0; std::ifstream(cache_setting(mount, "max_bytes")) >> bytes) return bytes;
  uint64_t percent = 1;
  std::ifstream(cache_setting(mount, "max_ratio")) >> percent;
  return machine_dirty_limit_bytes() / 100 * percent;
}

Status call_mount(const MountRequest& request, const KernelMount& mount) {
  std::string type = mount.on_block_device ? "fuseblk" : "fuse";
  if (!request.bare_type) type += ".mostfs";
  std::string data = fmt::format("fd={},rootmode={:o},user_id={},group_id={},default_permissions",
                                 mount.connection.get(), S_IFDIR, ::geteuid(), ::getegid());
  if (request.options.allow_other) data += ",allow_other";
  if (mount.on_block_device) data += fmt::format(",blksize={}", kBlockBytes);

  if (::mount(request.device.c_str(), request.directory.c_str(), type.c_str(),
              mount_flags(request.options), data.c_str()) != 0) {
    return Error::from_errno(errno, "cannot mount on " + request.directory);
  }
  return success();
}

Result<KernelMount> mount_as_root(const MountRequest& request, DeviceLock& lock) {
  KernelMount mount{UniqueFd(::open("/dev/fuse", O_RDWR | O_CLOEXEC))};
  if (!mount.connection.valid()) return Error::from_errno(errno, "/dev/fuse");

  if (!request.bare_type && is_block_device(request.device)) {
    mount.on_block_device = true;
    lock.yield_to_kernel();
    const Status mounted = call_mount(request, mount);
    if (mounted.ok()) return mount;

    // User namespaces have no fuseblk, and some kernels mount no device that is open for writing.
    mount.on_block_device = false;
    TRY(lock.take_back_from_kernel());
    log(Severity::warning, mounted.error().message() + "; trying fuse instead of fuseblk");
  }
  TRY(call_mount(request, mount));
  return mount;
}

Result<KernelMount> mount_as_user(const MountRequest& request) {
  TRY_ASSIGN(UniqueFd connection, mount_with_fusermount(request));
  return KernelMount{std::move(connection)};
}

}  // namespace

Result<KernelMount> mount_in_kernel(const MountRequest& request, DeviceLock& lock) {
  TRY_ASSIGN(KernelMount mount,
             ::geteuid() == 0 ? mount_as_root(request, lock) : mount_as_user(request));
  if (::fcntl(mount.connection.get(), F_SETFL, O_NONBLOCK) != 0) {
    return Error::from_errno(errno, "/dev/fuse");
  }
  // stat() would wait for an answer from this very process.
  if (const auto entry = mount_at(request.directory)) mount.number = entry->number;
  return mount;
}

void raise_readahead(const KernelMount& mount) {
  std::ofstream(cache_setting(mount, "read_ahead_kb")) << kReadAheadKiB;
}

uint64_t budget_dirty_pages(const KernelMount& mount, uint64_t free_bytes) {
  std::ofstream(cache_setting(mount, "max_ratio")) << kDirtyBudgetPercent;
  const uint64_t budget_bytes = dirty_budget_bytes(mount);
  const uint64_t limit_bytes = std::max(free_bytes / 2, kLeastDirtyBytes);
  if (budget_bytes <= limit_bytes) return budget_bytes;
  std::ofstream(cache_setting(mount, "max_bytes")) << limit_bytes;
  return dirty_budget_bytes(mount);
}

unsigned long mount_flags(const Options& options) {
  unsigned long flags = 0;
  if (options.volume.read_only) flags |= MS_RDONLY;
  if (options.volume.atime == AtimeMode::relative) flags |= MS_RELATIME;
  if (options.volume.atime == AtimeMode::never) flags |= MS_NOATIME;
  if (options.volume.atime == AtimeMode::always) flags |= MS_STRICTATIME;
  if (!options.volume.diratime) flags |= MS_NODIRATIME;
  if (!options.suid) flags |= MS_NOSUID;
  if (!options.dev) flags |= MS_NODEV;
  if (!options.exec) flags |= MS_NOEXEC;
  if (!options.symfollow) flags |= MS_NOSYMFOLLOW;
  if (options.sync) flags |= MS_SYNCHRONOUS;
  if (options.volume.dirsync) flags |= MS_DIRSYNC;
  return flags;
}

}  // namespace mostfs
