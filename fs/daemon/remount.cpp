#include "fs/daemon/remount.h"

#include <sys/mount.h>
#include <sys/statvfs.h>

#include "extent/device/mount_table.h"
#include "fs/control/client.h"
#include "fs/daemon/kernel_mount.h"

namespace mostfs {
namespace {

// The daemon's present values, with those in the list laid over them.
Result<Options> options_after_remount(const MountRequest& request, const StatusReport& status,
                                      std::string_view option_list) {
  Options present;
  present.sloppy = request.options.sloppy;
  for (const auto& [key, value] : status.options) TRY(set_live_option(present, key, value));
  return parse_mount_options(option_list, present);
}

Status change_kernel_flags(const std::string& directory, const Options& options) {
  if (::geteuid() == 0) {
    if (::mount(nullptr, directory.c_str(), nullptr, MS_REMOUNT | mount_flags(options), "") != 0) {
      return Error::from_errno(errno, "cannot remount " + directory);
    }
    return success();
  }
  struct statvfs present{};
  if (::statvfs(directory.c_str(), &present) != 0) return Error::from_errno(errno, directory);
  const bool wants_more = (options.volume.read_only && (present.f_flag & ST_RDONLY) == 0) ||
                          (!options.exec && (present.f_flag & ST_NOEXEC) == 0) ||
                          (options.sync && (present.f_flag & ST_SYNCHRONOUS) == 0);
  if (!wants_more) return success();
  return Error(Errc::not_permitted, "only root can change ro, noexec or sync on " + directory);
}

Status change_live_options(const std::string& directory, const StatusReport& status,
                           const Options& options) {
  ControlRequest change{"set"};
  for (const auto& [key, value] : live_option_values(options)) {
    if (value != status.option(key)) change.arguments.add(key, value);
  }
  if (!change.arguments.children().empty()) TRY(ask_daemon(directory, change));
  return success();
}

}  // namespace

Status remount(const MountRequest& request, std::string_view option_list) {
  const std::string& directory = request.directory;
  if (!mount_at(directory)) return Error(Errc::invalid, directory + " is not a mount point");
  TRY_ASSIGN(const StatusReport status, ask_for_status(directory));
  TRY_ASSIGN(const Options options, options_after_remount(request, status, option_list));
  if (status.volume.read_only && !options.volume.read_only) {
    return Error(Errc::read_only, directory + " was mounted read-only, or has turned so")
        .with_next_step("to write to it, unmount it and mount it again");
  }
  TRY(change_kernel_flags(directory, options));
  TRY(change_live_options(directory, status, options));

  // At shutdown, a remount with ro may be the last that a file system hears.
  if (options.volume.read_only && !status.volume.read_only) TRY(ask_daemon(directory, {"sync"}));
  return success();
}

}  // namespace mostfs
