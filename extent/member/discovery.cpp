#include "extent/member/discovery.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <filesystem>
#include <set>
#include <vector>

#include "extent/device/open_device.h"
#include "extent/member/identify.h"

namespace mostfs {
namespace {

// Another device with the volume's UUID.
struct Relative {
  std::string path;
  Superblock superblock;
};

// A leg of a RAID 1 or of a multipath device shows the superblock of the device above it.
bool is_part_of_another_device(dev_t number) {
  std::error_code error;
  const std::string holders =
      fmt::format("/sys/dev/block/{}:{}/holders", major(number), minor(number));
  return !std::filesystem::is_empty(holders, error) && !error;
}

bool could_be_member(const std::filesystem::directory_entry& entry, bool block_devices) {
  std::error_code error;
  // This asks the listing and not the entry, which may be a mount point that hangs.
  if (entry.is_directory(error)) return false;
  struct stat status{};
  if (::stat(entry.path().c_str(), &status) != 0) return false;
  if (block_devices) return S_ISBLK(status.st_mode) && !is_part_of_another_device(status.st_rdev);
  return S_ISREG(status.st_mode) && static_cast<uint64_t>(status.st_size) >= kBlockBytes;
}

std::set<std::string> paths_to_search(const std::string& path, const std::string& node_directory) {
  std::error_code error;
  const bool block_devices = is_block_device(path);
  std::set<std::filesystem::path> directories = {node_directory};
  if (!block_devices) {  // Look both beside a link and beside its target.
    directories = {std::filesystem::absolute(path, error).parent_path(),
                   std::filesystem::canonical(path, error).parent_path()};
  }
  std::set<std::string> paths;
  for (const std::filesystem::path& directory : directories) {
    for (std::filesystem::directory_iterator entry(directory, error), end; entry != end;
         entry.increment(error)) {
      if (could_be_member(*entry, block_devices)) paths.insert(entry->path());
    }
  }
  return paths;
}

std::vector<Relative> find_relatives(const std::string& path, const Superblock& superblock,
                                     const std::string& node_directory) {
  std::vector<Relative> relatives;
  for (const std::string& candidate : paths_to_search(path, node_directory)) {
    const auto is_candidate = [&](const Relative& seen) {
      return is_same_device(seen.path, candidate);
    };
    if (is_same_device(path, candidate) || std::ranges::any_of(relatives, is_candidate)) continue;
    const auto device = peek_at_device(candidate);
    if (!device.ok()) continue;
    const Result<Superblock> found = identify(**device);
    if (found.ok() && found->uuid == superblock.uuid) relatives.push_back({candidate, *found});
  }
  return relatives;
}

std::vector<Relative> partners_among(std::vector<Relative> relatives, const Superblock& of) {
  std::erase_if(relatives, [&](const Relative& relative) {
    return !check_partners(of, "", relative.superblock, "").ok();
  });
  return relatives;
}

Error ambiguous_partner(const std::string& one, const std::string& another, const std::string& of) {
  return Error(Errc::invalid,
               fmt::format("{} and {} both fit {}, so one is a copy", one, another, of))
      .with_next_step("name both members, which a mount does with -o device=PATH");
}

// If a device of the right tier was found and does not fit, the next step is the one for that.
Error missing_partner(const std::string& path, const Superblock& superblock,
                      const std::vector<Relative>& relatives) {
  std::string message = fmt::format("cannot find the {} device of {} (volume {}) {}",
                                    name(other(tier_of(superblock))), path, uuid_of(superblock),
                                    is_block_device(path) ? "among block devices" : "beside it");
  std::string next_step;
  for (const Relative& relative : relatives) {
    if (relative.superblock.tier == superblock.tier) continue;
    const Status fit = check_partners(superblock, path, relative.superblock, relative.path);
    message += "; " + fit.error().cause();
    next_step = fit.error().next_step();
  }
  return Error(Errc::not_found, message).with_next_step(next_step);
}

}  // namespace

Result<std::string> find_partner(const std::string& path, const Superblock& superblock,
                                 const std::string& node_directory) {
  const std::vector<Relative> relatives = find_relatives(path, superblock, node_directory);
  const std::vector<Relative> partners = partners_among(relatives, superblock);
  if (partners.empty()) return missing_partner(path, superblock, relatives);
  if (partners.size() > 1) return ambiguous_partner(partners[0].path, partners[1].path, path);

  const std::vector<Relative> rivals = partners_among(relatives, partners[0].superblock);
  if (!rivals.empty()) return ambiguous_partner(path, rivals[0].path, partners[0].path);
  return partners[0].path;
}

}  // namespace mostfs
