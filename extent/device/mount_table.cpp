#include "extent/device/mount_table.h"

#include <libmount.h>

#include <memory>

namespace mostfs {

// libmount only parses here. Its searches would resolve paths, and so could wait for a mount.
std::vector<MountEntry> read_mount_table() {
  const std::unique_ptr<libmnt_table, decltype(&mnt_unref_table)> table(
      mnt_new_table_from_file("/proc/self/mountinfo"), mnt_unref_table);
  const std::unique_ptr<libmnt_iter, decltype(&mnt_free_iter)> position(
      mnt_new_iter(MNT_ITER_FORWARD), mnt_free_iter);
  std::vector<MountEntry> entries;
  libmnt_fs* mount = nullptr;
  while (table && position && mnt_table_next_fs(table.get(), position.get(), &mount) == 0) {
    entries.push_back(
        {mnt_fs_get_devno(mount), mnt_fs_get_target(mount), mnt_fs_get_fstype(mount)});
  }
  return entries;
}

std::optional<MountEntry> mount_at(const std::string& directory) {
  std::optional<MountEntry> top;
  for (MountEntry& entry : read_mount_table()) {
    if (entry.directory == directory) top = std::move(entry);
  }
  return top;
}

std::optional<MountEntry> mount_numbered(dev_t number) {
  for (MountEntry& entry : read_mount_table()) {
    if (entry.number == number) return std::move(entry);
  }
  return std::nullopt;
}

}  // namespace mostfs
