// The FUSE requests that deal with attributes, of inodes and of the volume.
#include <sys/statvfs.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>

#include <string>
#include <vector>

#include "fs/control/protocol.h"
#include "fs/fuse/attribute_privileges.h"
#include "fs/fuse/request.h"
#include "fs/maintenance/pin_names.h"

namespace mostfs {
namespace {

void reply_attributes(fuse_req_t request, const Inode& inode) {
  const struct stat status = stat_of(inode);
  fuse_reply_attr(request, &status, Session::of(request).cache.attribute_seconds(inode));
}

void reply_extended_attributes(fuse_req_t request, const Inode& inode) {
  const auto time = [](const Timestamp& value) {
    return statx_timestamp{value.seconds, value.nanoseconds};
  };
  const struct stat basic = stat_of(inode);
  struct statx status{};
  status.stx_mask = STATX_BASIC_STATS | STATX_BTIME;
  status.stx_attributes_mask = STATX_ATTR_IMMUTABLE | STATX_ATTR_APPEND;
  if (inode.is_immutable()) status.stx_attributes |= STATX_ATTR_IMMUTABLE;
  if (inode.is_append_only()) status.stx_attributes |= STATX_ATTR_APPEND;
  status.stx_ino = basic.st_ino;
  status.stx_mode = basic.st_mode;
  status.stx_nlink = basic.st_nlink;
  status.stx_uid = basic.st_uid;
  status.stx_gid = basic.st_gid;
  status.stx_rdev_major = major(basic.st_rdev);
  status.stx_rdev_minor = minor(basic.st_rdev);
  status.stx_size = basic.st_size;
  status.stx_blksize = basic.st_blksize;
  status.stx_blocks = basic.st_blocks;
  status.stx_atime = time(inode.accessed);
  status.stx_mtime = time(inode.modified);
  status.stx_ctime = time(inode.changed);
  status.stx_btime = time(inode.created);
  const double valid_seconds = Session::of(request).cache.attribute_seconds(inode);
  reply_statx(request, status, static_cast<uint64_t>(valid_seconds));
}

// A GETATTR that write(2) causes names its handle, and one from fstat(2) does not. Failing it is
// the only way to fail a write into the kernel's cache.
Task<Result<Inode>> get_attributes(Session& session, InodeId id, fuse_file_info handle) {
  if (is_for_writing(handle)) CO_TRY(session.cache.take_write_error(id));
  CO_TRY_ASSIGN(const Inode inode, co_await session.volume.attributes().get(id));
  if (dirtying_of(handle) == Dirtying::by_writing) {
    CO_TRY(check_may_alter(inode, Alteration::addition));
  }
  co_return session.cache.as_shown(inode);
}

void on_getattr(fuse_req_t request, fuse_ino_t inode, fuse_file_info* file) {
  serve(
      request,
      [inode, handle = file != nullptr ? *file : fuse_file_info{}, &session = Session::of(request)](
          Volume&) { return get_attributes(session, InodeId{inode}, handle); },
      Arrival::current().extras.is_statx ? reply_extended_attributes : reply_attributes);
}

// With its writeback cache, the kernel gives a file's new modification time as a value, and not as
// "now". It is then the same as the time of the change.
bool is_touch(const struct stat& wanted, int fields) {
  const bool modified_now =
      (fields & FUSE_SET_ATTR_MTIME_NOW) != 0 ||
      ((fields & FUSE_SET_ATTR_MTIME) != 0 && (fields & FUSE_SET_ATTR_CTIME) != 0 &&
       wanted.st_mtim.tv_sec == wanted.st_ctim.tv_sec &&
       wanted.st_mtim.tv_nsec == wanted.st_ctim.tv_nsec);
  return modified_now && (fields & FUSE_SET_ATTR_ATIME_NOW) != 0;
}

// When the kernel sends the times of cached writes it names a handle, which utimes(2) never does.
std::optional<Alteration> alteration_of(const struct stat& wanted, int fields,
                                        const fuse_file_info* file) {
  constexpr int kTimes = FUSE_SET_ATTR_ATIME | FUSE_SET_ATTR_MTIME;
  constexpr int kOthers =
      FUSE_SET_ATTR_MODE | FUSE_SET_ATTR_UID | FUSE_SET_ATTR_GID | FUSE_SET_ATTR_SIZE;
  if (fields == (FUSE_SET_ATTR_MTIME | FUSE_SET_ATTR_CTIME) && file != nullptr) return std::nullopt;
  if ((fields & kOthers) != 0) return Alteration::other;
  return (fields & kTimes) == 0 || is_touch(wanted, fields) ? Alteration::addition
                                                            : Alteration::other;
}

AttributeChange change_of(fuse_req_t request, const struct stat& wanted, int fields,
                          const fuse_file_info* file) {
  const Timestamp now = Session::of(request).core.clock.calendar_time();
  const auto has = [fields](int field) { return (fields & field) != 0; };
  const auto time = [](const timespec& value) {
    return Timestamp{value.tv_sec, static_cast<uint32_t>(value.tv_nsec)};
  };
  AttributeChange change;
  if (has(FUSE_SET_ATTR_MODE)) change.mode = wanted.st_mode;
  if (has(FUSE_SET_ATTR_UID)) change.uid = wanted.st_uid;
  if (has(FUSE_SET_ATTR_GID)) change.gid = wanted.st_gid;
  if (has(FUSE_SET_ATTR_ATIME)) change.accessed = time(wanted.st_atim);
  if (has(FUSE_SET_ATTR_MTIME)) change.modified = time(wanted.st_mtim);
  if (has(FUSE_SET_ATTR_CTIME)) change.changed = time(wanted.st_ctim);
  if (has(FUSE_SET_ATTR_ATIME_NOW)) change.accessed = now;
  if (has(FUSE_SET_ATTR_MTIME_NOW)) change.modified = now;

  change.drop_set_ids = Arrival::current().extras.drop_set_ids;
  change.drop_capabilities = change.drop_set_ids || has(FUSE_SET_ATTR_SIZE);
  change.alteration = alteration_of(wanted, fields, file);
  return change;
}

Task<Result<Inode>> set_attributes(Session& session, InodeId id, int fields, AttributeChange change,
                                   uint64_t size_bytes, Caller caller) {
  Attributes& attributes = session.volume.attributes();
  CO_TRY(co_await decide_set_ids_for(caller, attributes, id, fields, change));
  if (fields == (FUSE_SET_ATTR_MTIME | FUSE_SET_ATTR_CTIME) &&
      session.cache.is_outdated_time(id, change.modified.value())) {
    change.modified.reset();
  }
  if (fields == 0) {
    // The kernel sends this to drop privileges before a write. But anybody can cause it too, with
    // a chown(2) that changes nothing, so it counts only if the file is open for writing.
    if (!session.volume.live_inodes().has_writers(id)) change = {.alteration = change.alteration};
  }
  const FileSpace::Amendment amend = [&](Transaction& transaction, Inode& inode) {
    return attributes.apply(transaction, inode, change);
  };
  const bool truncates = (fields & FUSE_SET_ATTR_SIZE) != 0;
  if (truncates) CO_TRY(co_await session.cache.ends().truncate(id, size_bytes, amend));
  Task<Result<Inode>> outcome = truncates ? attributes.get(id) : attributes.change(id, change);
  CO_TRY_ASSIGN(const Inode changed, co_await outcome);
  if (change.modified) session.cache.note_time_set(changed);
  co_return session.cache.as_shown(changed);
}

void on_setattr(fuse_req_t request, fuse_ino_t inode, struct stat* wanted, int fields,
                fuse_file_info* file) {
  serve(
      request,
      [inode, fields, &session = Session::of(request),
       change = change_of(request, *wanted, fields, file), size_bytes = wanted->st_size,
       caller = Caller(request)](Volume&) {
        return set_attributes(session, InodeId{inode}, fields, change, size_bytes, caller);
      },
      reply_attributes);
}

// A size of 0 asks how large the value is.
void reply_sized(fuse_req_t request, size_t room_bytes, std::string_view value) {
  if (room_bytes == 0) {
    fuse_reply_xattr(request, value.size());
  } else if (value.size() > room_bytes) {
    fuse_reply_err(request, ERANGE);
  } else {
    fuse_reply_buf(request, value.data(), value.size());
  }
}

void on_getxattr(fuse_req_t request, fuse_ino_t inode, const char* text, size_t bytes) {
  serve(
      request,
      [inode, name = std::string(text), &session = Session::of(request),
       caller = Caller(request)](Volume& volume) {
        if (name == kHeatXattr) return get_heat_xattr(session, InodeId{inode}, caller);
        if (name == kPinXattr) return get_pin_xattr(volume, InodeId{inode});
        return volume.attributes().get_xattr(InodeId{inode}, name);
      },
      [bytes](fuse_req_t done, const std::string& value) { reply_sized(done, bytes, value); });
}

void on_listxattr(fuse_req_t request, fuse_ino_t inode, size_t bytes) {
  serve(
      request,
      [inode, caller = Caller(request)](Volume& volume) {
        return list_xattrs_for(caller, volume.attributes(), InodeId{inode});
      },
      [bytes](fuse_req_t done, const std::vector<std::string>& names) {
        std::string list;
        for (const std::string& name : names) list.append(name).push_back('\0');
        reply_sized(done, bytes, list);
      });
}

void on_setxattr(fuse_req_t request, fuse_ino_t inode, const char* text, const char* data,
                 size_t bytes, int flags) {
  if (text == kPinXattr) return set_pin_xattr(request, InodeId{inode}, {data, bytes}, flags);
  if (std::string_view(text) == kHeatXattr) return void(fuse_reply_err(request, EPERM));
  const XattrRules rules{(flags & XATTR_CREATE) != 0, (flags & XATTR_REPLACE) != 0};
  serve(request, [inode, name = std::string(text), value = std::string(data, bytes), rules,
                  caller = Caller(request)](Volume& volume) {
    return set_xattr_for(caller, volume.attributes(), InodeId{inode}, name, value, rules);
  });
}

void on_removexattr(fuse_req_t request, fuse_ino_t inode, const char* text) {
  if (text == kPinXattr)
    return set_pin_xattr(request, InodeId{inode}, name(Pin::none), XATTR_REPLACE);
  serve(request, [inode, name = std::string(text)](Volume& volume) {
    return volume.attributes().remove_xattr(InodeId{inode}, name);
  });
}

Task<Result<Usage>> report_usage(Session& session) {
  if (session.hooks.is_cutting_off()) session.cache.refuse_writes();
  return session.volume.usage();
}

void on_statfs(fuse_req_t request, fuse_ino_t) {
  serve(
      request, [&session = Session::of(request)](Volume&) { return report_usage(session); },
      [](fuse_req_t done, const Usage& usage) {
        struct statvfs status{};
        status.f_bsize = status.f_frsize = kBlockBytes;
        status.f_blocks = usage.blocks;
        status.f_bfree = status.f_bavail = usage.free_blocks;
        status.f_files = usage.inodes;
        status.f_ffree = status.f_favail = usage.free_inodes;
        status.f_namemax = format::kMaxNameBytes;
        fuse_reply_statfs(done, &status);
      });
}

}  // namespace

void add_attribute_operations(fuse_lowlevel_ops& operations) {
  operations.getattr = on_getattr;
  operations.setattr = on_setattr;
  operations.getxattr = on_getxattr;
  operations.listxattr = on_listxattr;
  operations.setxattr = on_setxattr;
  operations.removexattr = on_removexattr;
  operations.statfs = on_statfs;
}

}  // namespace mostfs
