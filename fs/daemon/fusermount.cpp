#include "fs/daemon/fusermount.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/socket.h>

#include <array>
#include <cstring>

#include "fs/daemon/run_program.h"

namespace mostfs {
namespace {

std::string fusermount_options(const MountRequest& request) {
  std::string list = "default_permissions,fsname=";
  for (const char letter : request.device) {
    if (letter == ',' || letter == '\\') list += '\\';
    list += letter;
  }
  const Options& options = request.options;
  if (!request.bare_type) list += ",subtype=mostfs";
  if (options.allow_other) list += ",allow_other";
  if (options.volume.read_only) list += ",ro";
  if (options.volume.atime == AtimeMode::never) list += ",noatime";
  if (!options.exec) list += ",noexec";
  if (!options.symfollow) list += ",nosymfollow";
  if (options.sync) list += ",sync";
  if (options.volume.dirsync) list += ",dirsync";
  return list;
}

Result<UniqueFd> receive_descriptor(int socket) {
  char byte = 0;
  iovec payload{&byte, sizeof(byte)};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
  msghdr message{.msg_iov = &payload,
                 .msg_iovlen = 1,
                 .msg_control = control.data(),
                 .msg_controllen = control.size()};
  const bool received = ::recvmsg(socket, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC) > 0;
  const cmsghdr* header = received ? CMSG_FIRSTHDR(&message) : nullptr;
  if (header == nullptr || header->cmsg_type != SCM_RIGHTS) {
    return Error(Errc::io, "fusermount3 did not hand over /dev/fuse");
  }
  int fd = -1;
  std::memcpy(&fd, CMSG_DATA(header), sizeof(fd));
  return UniqueFd(fd);
}

}  // namespace

Result<UniqueFd> mount_with_fusermount(const MountRequest& request) {
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    return Error::from_errno(errno, "socketpair");
  }
  const UniqueFd ours(ends[0]);
  const UniqueFd theirs(ends[1]);
  ::fcntl(theirs.get(), F_SETFD, 0);
  TRY(run_program({"fusermount3", "-o", fusermount_options(request), "--", request.directory},
                  fmt::format("_FUSE_COMMFD={}", theirs.get())));
  return receive_descriptor(ours.get());
}

}  // namespace mostfs
