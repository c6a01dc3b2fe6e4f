#include "fs/fuse/request.h"

#include <fcntl.h>

namespace mostfs {
namespace {

timespec timespec_of(const Timestamp& time) {
  return {time.seconds, time.nanoseconds};
}

}  // namespace

Arrival& Arrival::current() {
  thread_local Arrival arrival;
  return arrival;
}

struct stat stat_of(const Inode& inode) {
  struct stat status{};
  status.st_ino = raw(inode.id);
  status.st_mode = inode.mode;
  status.st_nlink = inode.links;
  status.st_uid = inode.uid;
  status.st_gid = inode.gid;
  status.st_rdev = inode.is_directory() ? 0 : inode.detail;
  status.st_size = static_cast<off_t>(inode.size_bytes);
  status.st_blksize = kBlockBytes;
  status.st_blocks = static_cast<blkcnt_t>(inode.blocks * (kBlockBytes / 512));
  status.st_atim = timespec_of(inode.accessed);
  status.st_mtim = timespec_of(inode.modified);
  status.st_ctim = timespec_of(inode.changed);
  return status;
}

fuse_entry_param entry_of(const Inode& inode) {
  return {raw(inode.id), inode.generation, stat_of(inode), kCacheSeconds, kCacheSeconds};
}

// A negative offset leaves the cached pages alone.
void invalidate_attributes(const Session& session, fuse_ino_t inode) {
  fuse_lowlevel_notify_inval_inode(session.fuse, inode, -1, 0);
}

Task<Status> sync_mount(Session& session) {
  const Status pulled = co_await session.cache.pull_everything();
  CO_TRY(co_await session.volume.sync());
  co_return pulled;
}

fuse_file_info handle_for(fuse_file_info file) {
  file.fh = (file.flags & O_ACCMODE) == O_RDONLY ? 0 : 1;
  file.keep_cache = 1;
  return file;
}

}  // namespace mostfs
