#include "mkfs/format/prepare_devices.h"

#include <fcntl.h>
#include <fmt/core.h>

#include <filesystem>
#include <vector>

#include "extent/format/layout.h"
#include "extent/member/signatures.h"
#include "fs/options/quantities.h"

namespace mostfs {
namespace {

// Removes the images that it created, unless told to keep them.
class NewImages {
 public:
  NewImages() = default;
  NewImages(const NewImages&) = delete;
  ~NewImages() {
    for (const std::string& path : paths_) ::unlink(path.c_str());
  }

  // An image holds everybody's files, so only its owner may read it.
  Status create_if_missing(const std::string& path) {
    const UniqueFd fd(::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
    if (!fd.valid()) return errno == EEXIST ? success() : Error::from_errno(errno, path);
    paths_.push_back(path);

    std::error_code error;
    const std::filesystem::path parent = std::filesystem::absolute(path, error).parent_path();
    const UniqueFd directory(::open(parent.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (directory.valid() && ::fsync(directory.get()) != 0 && errno != EINVAL) {
      return Error::from_errno(errno, parent.string());
    }
    return success();
  }

  void keep() { paths_.clear(); }

 private:
  std::vector<std::string> paths_;
};

Status check_target_size(const FileDevice& device, const TargetDevice& target) {
  const uint64_t size_bytes = target.size_bytes.value_or(device.size_bytes());
  if (size_bytes < format::kMinDeviceBytes || size_bytes > format::kMaxDeviceBytes) {
    return Error(Errc::invalid,
                 fmt::format("{} is too {}: {}, and a device must have from {} to {}", target.path,
                             size_bytes < format::kMinDeviceBytes ? "small" : "large",
                             rounded_size(size_bytes), rounded_size(format::kMinDeviceBytes),
                             rounded_size(format::kMaxDeviceBytes)));
  }
  if (size_bytes > device.size_bytes() && is_block_device(target.path)) {
    return Error(Errc::invalid,
                 fmt::format("{} is too small for --size {}: it has {}", target.path,
                             exact_size(size_bytes), rounded_size(device.size_bytes())));
  }
  return success();
}

Status check_nothing_is_lost(const FileDevice& device, const TargetDevice& target) {
  if (device.size_bytes() == 0) return success();
  TRY(check_holds_nothing(device, "-f"));
  const bool resized = target.size_bytes.value_or(device.size_bytes()) != device.size_bytes();
  if (resized && !is_block_device(target.path)) {
    return Error(Errc::exists,
                 fmt::format("{} exists with another size; use -f to overwrite it", target.path));
  }
  return success();
}

Status resize_image(const FileDevice& device, uint64_t size_bytes) {
  if (is_block_device(device.path())) return success();
  if (::ftruncate(device.fd(), static_cast<off_t>(size_bytes)) == 0) return success();
  return Error::from_errno(
      errno, fmt::format("cannot give {} a size of {}", device.path(), exact_size(size_bytes)));
}

Result<Members> lock_targets(const PerTier<TargetDevice>& targets, Overwrite overwrite) {
  if (is_same_device(targets.performance.path, targets.capacity.path)) {
    return Error(Errc::invalid, fmt::format("{} and {} are the same device",
                                            targets.performance.path, targets.capacity.path));
  }
  Members members;
  for (const Tier tier : kTiers) {
    TRY_ASSIGN(members[tier], open_device(targets[tier].path, Access::read_write));
    TRY(check_target_size(*members[tier], targets[tier]));
    if (overwrite == Overwrite::refuse) TRY(check_nothing_is_lost(*members[tier], targets[tier]));
  }
  return members;
}

}  // namespace

Result<PreparedDevices> prepare_devices(const PerTier<TargetDevice>& targets, Overwrite overwrite) {
  NewImages new_images;
  for (const Tier tier : kTiers) {
    if (targets[tier].size_bytes) TRY(new_images.create_if_missing(targets[tier].path));
  }
  TRY_ASSIGN(Members members, lock_targets(targets, overwrite));
  UdevLock udev_lock({members.performance.get(), members.capacity.get()});

  // Growing can fail and destroys nothing, so it comes first.
  for (const Tier tier : kTiers) {
    const uint64_t size_bytes = targets[tier].size_bytes.value_or(0);
    if (size_bytes > members[tier]->size_bytes()) TRY(resize_image(*members[tier], size_bytes));
  }
  for (const Tier tier : kTiers) {
    FileDevice& device = *members[tier];
    const uint64_t size_bytes = targets[tier].size_bytes.value_or(device.size_bytes());
    if (size_bytes < device.size_bytes()) TRY(resize_image(device, size_bytes));
    TRY(wipe_signatures(device));
    device.set_size_bytes(size_bytes);
  }
  new_images.keep();
  return PreparedDevices{std::move(members), std::move(udev_lock)};
}

}  // namespace mostfs
