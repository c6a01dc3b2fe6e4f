#include <fmt/core.h>
#include <sys/stat.h>

#include <filesystem>

#include "extent/device/open_device.h"
#include "extent/runtime/log.h"
#include "fs/cli/commands/command.h"
#include "fs/cli/watch.h"

namespace mostfs {
namespace {

Result<Tier> member_named(const VolumeStatus& volume, const std::string& old) {
  for (const Tier tier : kTiers) {
    if (is_same_device(old, volume.devices[tier].path)) return tier;
  }
  for (const Tier tier : kTiers) {
    if (old == name(tier) || old == volume.devices[tier].path) return tier;
  }
  return Error(Errc::invalid,
               fmt::format("{} is not a member; those are {} and {}", old,
                           volume.devices.performance.path, volume.devices.capacity.path));
}

// Makes the path absolute, since the daemon has another working directory. Symbolic links are not
// resolved, since those in /dev/disk are the names that last.
Result<std::string> path_for_daemon(const std::string& device, const std::string& on_volume) {
  struct stat target = {};
  struct stat volume = {};
  if (::stat(device.c_str(), &target) != 0) return Error::from_errno(errno, device);
  if (::stat(on_volume.c_str(), &volume) == 0 && volume.st_dev == target.st_dev) {
    return Error(Errc::invalid, device + " is on the volume itself");
  }
  std::error_code error;
  return std::filesystem::absolute(device, error).string();
}

Result<uint64_t> start_replacing(const Invocation& invocation, const VolumeStatus& volume) {
  const std::string& path = invocation.operands[0];
  TRY_ASSIGN(const Tier tier, member_named(volume, invocation.operands[1]));
  TRY_ASSIGN(const std::string target, path_for_daemon(invocation.operands[2], path));
  // The daemon overwrites only what it sees us hold open for writing.
  TRY_ASSIGN(const UniqueFd device, open_device_file({target, target}, Access::read_write));
  ControlRequest request{"replace"};
  request.arguments.add("descriptor", std::to_string(device.get()));
  request.arguments.add("tier", std::string(name(tier))).add("path", target);
  if (invocation.flags.contains("--force")) request.arguments.add("force", "on");
  TRY_ASSIGN(const Json started, ask_daemon(path, request));
  return started["number"].count();
}

Status run_replace(const Invocation& invocation) {
  const std::string& path = invocation.operands[0];
  if (invocation.flags.contains("--cancel")) return cancel_job(path, "replace");
  TRY_ASSIGN(const StatusReport before, ask_for_status(path));
  uint64_t number = before.volume.job.number;
  if (invocation.operands.size() == 3) {
    TRY_ASSIGN(number, start_replacing(invocation, before.volume));
  } else if (invocation.operands.size() != 1 || before.volume.job.name != "replace") {
    return Error(Errc::invalid, "name the OLD device and the NEW one; see 'mostfs replace --help'");
  }
  if (invocation.flags.contains("--background")) return success();

  TRY(follow_job(path, number));
  TRY_ASSIGN(const StatusReport after, ask_for_status(path));
  return print_output(fmt::format(
      "the members are now {} and {}\n"
      "update fstab if it names the old device, and run `mostfs grow` if the new one is larger\n"
      "the old device still looks like a member: remove it, or use `mostfs erase`\n",
      printable(after.volume.devices.performance.path),
      printable(after.volume.devices.capacity.path)));
}

}  // namespace

Command replace_command() {
  return {
      .name = "replace",
      .summary = "Move from one device to a new one, while mounted",
      .operands = {volume_operand(),
                   {"OLD_NEW",
                    "OLD is a member, `performance` or `capacity`; NEW is at least as large",
                    Command::Operand::Count::any}},
      .flags = {{"--force", "Overwrite what NEW holds"}, background_flag(), cancel_flag()},
      .details =
          "After a crash or an unmount it goes on by itself at the next mount. Without devices,\n"
          "the command follows the latest replacement. Interrupting it cancels nothing.\n\n"
          "Examples:\n"
          "  mostfs replace /mnt /dev/sdb /dev/disk/by-id/ata-new\n"
          "  mostfs replace /mnt\n"
          "  mostfs replace /mnt --cancel",
      .run = run_replace};
}

}  // namespace mostfs
