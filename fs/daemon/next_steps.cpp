#include "fs/daemon/next_steps.h"

#include <unistd.h>

#include "extent/member/members.h"

namespace mostfs {
namespace {

constexpr const char* kRaiseLimits =
    "raise the limits on this process's memory, tasks and open files";

bool is_shortage(const Error& error) {
  const int number = static_cast<int>(error.code());
  return number == ENOMEM || number == EMFILE || number == ENFILE || number == EAGAIN;
}

bool is_lack_of_rights(const Error& error) {
  return error.code() == Errc::denied || error.code() == Errc::not_permitted;
}

const char* step_for_mount_point(const Error& error) {
  if (error.code() == Errc::not_found) return "create the directory with mkdir";
  return "name a directory that you can reach";
}

// open_members() has a step for a lost partner, so a lost device here is the one that was named.
const char* step_for_members(const Error& error) {
  if (suggests_lost_device(error)) {
    return "check the name, and connect the device; if this member is lost, mount the other with "
           "-o degraded,ro to read what is left";
  }
  if (is_lack_of_rights(error)) return "mount as root, or as a user who may open both members";
  switch (error.code()) {
    case Errc::read_only: return "make it writable, or mount with -o ro";
    case Errc::corrupt: return "run fsck.mostfs, and name both members to it";
    case Errc::unsupported: return "attach it with sectors of 4096 bytes or less";
    default: return "name a block device or an image file that is a member of the volume";
  }
}

// The store's own messages already ask for fsck, or for -o ro, where they can.
const char* step_for_volume(const Error& error) {
  const std::string cause = error.cause();
  if (cause.ends_with("fsck.mostfs") || cause.ends_with("-o ro")) return "";
  switch (error.code()) {
    case Errc::corrupt: return "run fsck.mostfs";
    case Errc::no_space:
      return "free some space on the disk under the images, or mount with -o ro and copy the "
             "files elsewhere";
    default:
      return "look for errors of the devices in `dmesg`; -o ro writes nothing to them, and -o "
             "degraded,ro reads one member while the other is disconnected";
  }
}

const char* step_for_kernel(const Error& error) {
  const bool is_missing = error.code() == Errc::not_found || error.code() == Errc{ENODEV};
  if (::geteuid() != 0) {
    if (is_missing) return "install fusermount3, which is in the package fuse3, or mount as root";
    return "mount on a directory of your own, where you may open /dev/fuse, or mount as root";
  }
  if (is_missing) return "run `modprobe fuse`, or give the container /dev/fuse";
  if (is_lack_of_rights(error)) {
    return "mount with CAP_SYS_ADMIN and access to /dev/fuse, which a container must be given";
  }
  return "look for the reason in `dmesg`, and mount again";
}

const char* step_for_remount(const Error& error) {
  if (error.code() == Errc::busy) return "close the files that are open for writing, and try again";
  if (is_lack_of_rights(error)) return "remount as root";
  return "remount only a directory on which a mostfs volume is mounted, or leave out `remount`";
}

const char* step_for(MountStage stage, const Error& error) {
  if (is_shortage(error)) return kRaiseLimits;
  switch (stage) {
    case MountStage::options: return "correct that, with the help of `mount.mostfs --help`";
    case MountStage::mount_point: return step_for_mount_point(error);
    case MountStage::members: return step_for_members(error);
    case MountStage::process: return kRaiseLimits;
    case MountStage::volume: return step_for_volume(error);
    case MountStage::kernel: return step_for_kernel(error);
    case MountStage::remount: return step_for_remount(error);
  }
  return "";
}

}  // namespace

Error with_next_step(MountStage stage, const Error& error) {
  return error.with_next_step(step_for(stage, error));
}

}  // namespace mostfs
