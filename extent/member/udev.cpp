#include "extent/member/udev.h"

#include <blkid.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <fstream>
#include <memory>
#include <optional>
#include <set>
#include <thread>

#include "extent/member/identify.h"
#include "extent/member/signatures.h"
#include "extent/runtime/clock.h"
#include "extent/runtime/log.h"

namespace mostfs {
namespace {

constexpr Duration kUdevLockPatience = std::chrono::seconds(5);
constexpr Duration kUdevLockInterval = std::chrono::milliseconds(10);

// The rule has a line for each rank up to this one: see scripts/install.cmake.
constexpr uint64_t kHighestRank = 31;

// All members have the volume's UUID, and its links go to the one of the highest rank. A member
// that has been replaced ranks below both of the present ones.
uint64_t rank_for_links(const Superblock& superblock) {
  const uint64_t replacements = uint64_t{superblock.replacements[0]} + superblock.replacements[1];
  return 2 * std::min(replacements, kHighestRank / 2) +
         (tier_of(superblock) == Tier::performance ? 1 : 0);
}

// One form is for people, and the other can be decoded to the very bytes of the label.
std::string label_properties(const std::string& label) {
  if (label.empty()) return {};
  constexpr size_t kRoom = 2 * sizeof(Superblock::label) * std::string_view("\\xNN").size();
  std::array<char, kRoom> safe{};
  std::array<char, kRoom> encoded{};
  blkid_safe_string(label.c_str(), safe.data(), safe.size());
  blkid_encode_string(label.c_str(), encoded.data(), encoded.size());
  return fmt::format("ID_FS_LABEL={}\nID_FS_LABEL_ENC={}\n", safe.data(), encoded.data());
}

std::optional<dev_t> block_device_number(const FileDevice& device) {
  struct stat status{};
  if (::fstat(device.fd(), &status) != 0 || !S_ISBLK(status.st_mode)) return std::nullopt;
  return status.st_rdev;
}

// Returns nothing where the disk has no node, as in a container, which has no udev either.
std::optional<std::string> node_of_disk(dev_t disk) {
  const std::unique_ptr<char, decltype(&std::free)> node(blkid_devno_to_devname(disk), std::free);
  return node ? std::optional<std::string>(node.get()) : std::nullopt;
}

Result<UniqueFd> lock_whole_disk(const std::string& node) {
  UniqueFd disk(::open(node.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  if (!disk.valid()) return Error::from_errno(errno, node);
  for (Duration waited{}; ::flock(disk.get(), LOCK_EX | LOCK_NB) != 0;
       waited += kUdevLockInterval) {
    if (errno != EWOULDBLOCK) return Error::from_errno(errno, node);
    if (waited >= kUdevLockPatience) return Error(Errc::busy, "another program has locked " + node);
    std::this_thread::sleep_for(kUdevLockInterval);
  }
  return disk;
}

}  // namespace

Result<std::string> udev_properties(const FileDevice& device) {
  TRY_ASSIGN(const Superblock superblock, identify(device));
  TRY(check_not_reformatted(device, superblock, tier_of(superblock)));
  return fmt::format(
      "ID_FS_TYPE=mostfs\nID_FS_USAGE=filesystem\nID_FS_VERSION={0}\nID_FS_UUID={1}\n"
      "ID_FS_UUID_ENC={1}\n{2}MOSTFS_ROLE={3}\nMOSTFS_RANK={4}\n",
      superblock.version.value(), uuid_of(superblock), label_properties(label_of(superblock)),
      name(tier_of(superblock)), rank_for_links(superblock));
}

void announce_to_udev(const FileDevice& device) {
  const std::optional<dev_t> number = block_device_number(device);
  if (!number) return;
  std::ofstream(fmt::format("/sys/dev/block/{}:{}/uevent", major(*number), minor(*number)))
      << "change";
}

UdevLock::UdevLock(const std::vector<const FileDevice*>& devices) {
  // Every program takes these locks in this order, so that no two wait for each other.
  std::set<std::pair<unsigned, unsigned>> disks;
  for (const FileDevice* device : devices) {
    const std::optional<dev_t> number = block_device_number(*device);
    dev_t disk = 0;
    if (number && blkid_devno_to_wholedisk(*number, nullptr, 0, &disk) == 0) {
      disks.emplace(major(disk), minor(disk));
    }
  }
  for (const auto& [major_number, minor_number] : disks) {
    const std::optional<std::string> node = node_of_disk(makedev(major_number, minor_number));
    if (!node) continue;
    Result<UniqueFd> locked = lock_whole_disk(*node);
    if (locked.ok()) {
      disks_.push_back(std::move(*locked));
    } else {
      log(Severity::warning, locked.error().message() + "; going on without udev's lock");
    }
  }
}

}  // namespace mostfs
