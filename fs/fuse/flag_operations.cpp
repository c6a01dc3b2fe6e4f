#include "fs/fuse/flag_operations.h"

#include <linux/fs.h>

#include <algorithm>

#include "fs/fuse/request.h"

namespace mostfs {
namespace {

// Two of the numbers hold the size of the kernel's `long`, which may be wider than ours.
constexpr std::array<unsigned, 2> kGetFlagsIoctls = {FS_IOC_GETFLAGS, _IOR('f', 1, int64_t)};
constexpr std::array<unsigned, 2> kSetFlagsIoctls = {FS_IOC_SETFLAGS, _IOW('f', 2, int64_t)};

// The two pairs of ioctls have different bits for the same flags.
struct FlagBits {
  uint32_t immutable;
  uint32_t append_only;

  uint32_t of(const Inode& inode) const {
    return (inode.is_immutable() ? immutable : 0) | (inode.is_append_only() ? append_only : 0);
  }

  Result<Restrictions> restrictions_in(uint32_t flags) const {
    if ((flags & ~(immutable | append_only)) != 0) return Errc::unsupported;
    return Restrictions{(flags & immutable) != 0, (flags & append_only) != 0};
  }
};
constexpr FlagBits kPlainFlagBits{FS_IMMUTABLE_FL, FS_APPEND_FL};
constexpr FlagBits kExtendedFlagBits{FS_XFLAG_IMMUTABLE, FS_XFLAG_APPEND};

Result<Restrictions> restrictions_wanted(unsigned command, ConstBytes input) {
  if (command != FS_IOC_FSSETXATTR) {
    uint32_t flags = 0;
    if (input.size() != sizeof(flags)) return Errc::invalid;
    std::memcpy(&flags, input.data(), sizeof(flags));
    return kPlainFlagBits.restrictions_in(flags);
  }
  fsxattr wanted{};
  if (input.size() != sizeof(wanted)) return Errc::invalid;
  std::memcpy(&wanted, input.data(), sizeof(wanted));
  if (wanted.fsx_extsize != 0 || wanted.fsx_projid != 0 || wanted.fsx_cowextsize != 0) {
    return Errc::unsupported;
  }
  return kExtendedFlagBits.restrictions_in(wanted.fsx_xflags);
}

// Writes that programs have already made must not be refused, so they are taken first. The kernel
// holds the inode's lock meanwhile, which keeps further ones out.
Task<Status> restrict_inode(Session& session, InodeId id, Result<Restrictions> wanted) {
  CO_TRY(wanted);
  if (wanted->immutable || wanted->append_only) {
    const ByteRange everything;
    CO_TRY(co_await session.cache.pull_dirty_pages(id, everything));
    co_await session.volume.tenant_io().wait_for_writes(id);
  }
  CO_TRY(co_await session.volume.attributes().set_restrictions(id, *wanted));
  invalidate_attributes(session, raw(id));
  co_return success();
}

void reply_plain_flags(fuse_req_t request, const Inode& inode) {
  const uint32_t flags = kPlainFlagBits.of(inode);
  fuse_reply_ioctl(request, 0, &flags, sizeof(flags));
}

void reply_extended_flags(fuse_req_t request, const Inode& inode) {
  const fsxattr flags{.fsx_xflags = kExtendedFlagBits.of(inode)};
  fuse_reply_ioctl(request, 0, &flags, sizeof(flags));
}

bool gets_flags(unsigned command) {
  return command == FS_IOC_FSGETXATTR || std::ranges::count(kGetFlagsIoctls, command) > 0;
}

bool sets_flags(unsigned command) {
  return command == FS_IOC_FSSETXATTR || std::ranges::count(kSetFlagsIoctls, command) > 0;
}

}  // namespace

// The kernel checks for ownership and CAP_LINUX_IMMUTABLE, and then makes an ioctl of its own, with
// no pointer. A number that it does not know, such as that of another word size, it passes on
// unchecked.
bool is_flags_ioctl(unsigned command, const void* argument) {
  return argument == nullptr && (gets_flags(command) || sets_flags(command));
}

void serve_flags_ioctl(fuse_req_t request, InodeId id, unsigned command, ConstBytes input) {
  if (gets_flags(command)) {
    serve(
        request, [id](Volume& volume) { return volume.attributes().get(id); },
        command == FS_IOC_FSGETXATTR ? reply_extended_flags : reply_plain_flags);
    return;
  }
  serve(
      request,
      [id, wanted = restrictions_wanted(command, input), &session = Session::of(request)](Volume&) {
        return restrict_inode(session, id, wanted);
      },
      [](fuse_req_t done) { fuse_reply_ioctl(done, 0, nullptr, 0); });
}

}  // namespace mostfs
