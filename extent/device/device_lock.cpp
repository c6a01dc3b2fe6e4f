#include "extent/device/device_lock.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <filesystem>
#include <fstream>
#include <thread>

#include "extent/device/mount_table.h"
#include "extent/runtime/clock.h"
#include "extent/runtime/log.h"

namespace mostfs {
namespace {

using namespace std::chrono_literals;

// The bytes that are locked. The locks are advisory, and have nothing to do with the data there.
constexpr off_t kLockByte = 0;
constexpr off_t kFinishingByte = 1;
constexpr off_t kFirstServingByte = 2;  // Plus the mount's device number.

constexpr Duration kLockRetryInterval = 10ms;

// The kernel closes the files of a killed process a moment after it is gone.
constexpr Duration kPatienceWithUser = 500ms;
// umount can return before the daemon has heard of it.
constexpr Duration kPatienceWithUnmounted = 10s;
constexpr Duration kPatienceWithFinishing = 5min;

// A length of 0 reaches to the end.
flock lock_range(int type, off_t start, off_t length) {
  return {
      .l_type = static_cast<short>(type), .l_whence = SEEK_SET, .l_start = start, .l_len = length};
}

bool set_lock(int fd, flock range) {
  return ::fcntl(fd, F_OFD_SETLK, &range) == 0;
}

// Returns where another program's lock in the range starts, if there is one.
std::optional<off_t> find_lock(int fd, off_t start, off_t length) {
  flock range = lock_range(F_WRLCK, start, length);
  if (::fcntl(fd, F_OFD_GETLK, &range) != 0 || range.l_type == F_UNLCK) return std::nullopt;
  return range.l_start;
}

constexpr const char* kUnmountFirst = "unmount it first";

struct LockHolder {
  std::string description;
  const char* next_step;
  Duration patience;
};

LockHolder identify_holder(int fd) {
  if (find_lock(fd, kFinishingByte, 1)) {
    return {"its daemon is still writing after the unmount", "try again when the daemon has ended",
            kPatienceWithFinishing};
  }
  const std::optional<off_t> serving = find_lock(fd, kFirstServingByte, 0);
  if (!serving || *serving < kFirstServingByte) {
    return {"another program has it open", "let that program end; `fuser -v` names it",
            kPatienceWithUser};
  }
  const auto mount = mount_numbered(static_cast<dev_t>(*serving - kFirstServingByte));
  if (mount) return {"it is mounted on " + mount->directory, kUnmountFirst, kPatienceWithUser};
  return {"it was unmounted lazily and has open files, or is mounted in another namespace",
          "close those files, or unmount it there", kPatienceWithUnmounted};
}

std::vector<std::string> loop_devices_over(const std::string& image) {
  std::vector<std::string> loops;
  std::error_code error;
  const std::string canonical = std::filesystem::canonical(image, error);
  for (const auto& disk : std::filesystem::directory_iterator("/sys/block", error)) {
    std::ifstream file(disk.path() / "loop/backing_file");
    std::string backing;
    if (std::getline(file, backing) && backing == canonical) {
      loops.push_back("/dev" / disk.path().filename());
    }
  }
  return loops;
}

Result<UniqueFd> open_exclusively(const std::string& block_device) {
  for (Duration waited{};; waited += kLockRetryInterval) {
    UniqueFd fd(::open(block_device.c_str(), O_RDONLY | O_EXCL | O_CLOEXEC));
    if (fd.valid()) return fd;
    if (errno != EBUSY || waited >= kPatienceWithUser)
      return Error::from_errno(errno, block_device);
    std::this_thread::sleep_for(kLockRetryInterval);
  }
}

Error device_in_use(const std::string& path, const std::string& reason, const char* next_step) {
  return Error(Errc::busy, fmt::format("{} is in use: {}", path, reason)).with_next_step(next_step);
}

// `name` is what the message calls the block device.
Error in_use_by_kernel(const std::string& path, const std::string& block_device,
                       const std::string& name) {
  struct stat status{};
  const auto mount =
      ::stat(block_device.c_str(), &status) == 0 ? mount_numbered(status.st_rdev) : std::nullopt;
  if (mount) {
    return device_in_use(path, fmt::format("{} is mounted on {}", name, mount->directory),
                         kUnmountFirst);
  }
  return device_in_use(path, fmt::format("the kernel or another program holds {}", name),
                       "stop whatever uses it; `lsblk` and `fuser -v` show what that is");
}

}  // namespace

Status DeviceLock::acquire(const std::string& route) {
  TRY(lock_out_other_programs());
  return hold_exclusively(route);
}

Status DeviceLock::lock_out_other_programs() const {
  const bool shared = (::fcntl(fd_, F_GETFL) & O_ACCMODE) == O_RDONLY;
  const flock lock = lock_range(shared ? F_RDLCK : F_WRLCK, kLockByte, 1);
  for (Duration waited{}; !set_lock(fd_, lock); waited += kLockRetryInterval) {
    if (errno != EAGAIN && errno != EACCES) return Error::from_errno(errno, "cannot lock " + path_);
    const LockHolder holder = identify_holder(fd_);
    if (waited >= holder.patience) {
      if (set_lock(fd_, lock)) break;  // It let go while we were looking.
      return device_in_use(path_, holder.description, holder.next_step);
    }
    if (waited == 2s) {
      log(Severity::info, fmt::format("waiting for {}: {}", path_, holder.description));
    }
    std::this_thread::sleep_for(kLockRetryInterval);
  }
  return success();
}

Status DeviceLock::hold_exclusively(const std::string& route) {
  struct stat status{};
  if (::fstat(fd_, &status) != 0) return Error::from_errno(errno, path_);
  const bool is_image = !S_ISBLK(status.st_mode);
  for (const std::string& node : is_image ? loop_devices_over(route) : std::vector{route}) {
    Result<UniqueFd> fd = open_exclusively(node);
    if (fd.ok()) {
      exclusive_.push_back(std::move(*fd));
    } else if (fd.error().code() == Errc::busy) {
      return in_use_by_kernel(path_, node, is_image ? node : path_);
    } else if (!is_image) {  // The owner of an image need not have access to its loop devices.
      return fd.error();
    }
  }
  return success();
}

// An announcement that fails only makes the next program less patient.
void DeviceLock::announce_serving(dev_t mount) const {
  set_lock(fd_, lock_range(F_RDLCK, kFirstServingByte + static_cast<off_t>(mount), 1));
}

void DeviceLock::announce_finishing() const {
  set_lock(fd_, lock_range(F_RDLCK, kFinishingByte, 1));
}

void DeviceLock::release() {
  exclusive_.clear();
  set_lock(fd_, lock_range(F_UNLCK, 0, 0));
}

}  // namespace mostfs
