#include "fs/fuse/handles.h"

#include <fcntl.h>

#include "fs/fuse/request.h"

namespace mostfs {
namespace {

// The bits that we add to the number of a handle that can write. The kernel gives the number back
// with each request.
constexpr uint64_t kDirtiesByMapping = 1U << 1;
constexpr uint64_t kDirtiesByWriting = 1U << 2;
constexpr uint64_t kDiverted = 1U << 3;
constexpr uint64_t kOnlyAppends = 1U << 4;

// Only overwrites can run in parallel, and they cost the file its exact times (see KernelCache). A
// file smaller than this would gain nothing.
constexpr uint64_t kParallelFileBytes = 1 * kMiB;

// A file is written through the cache only if this much would fit after all that is there already.
constexpr uint64_t kRoomToCacheBytes = 32 * kMiB;

// Whether a write that the kernel accepts now might be refused when it reaches us.
Task<bool> is_space_short(Session& session) {
  const uint64_t assured_bytes = co_await session.volume.assured_bytes();
  co_return assured_bytes < kRoomToCacheBytes + session.cache.most_dirty_bytes();
}

// Before Linux 6.6 a handle that bypasses the cache cannot be mapped. One that cannot read never
// could.
bool may_divert(const Session& session, int flags) {
  if (!session.settings.writeback || (flags & O_DIRECT) != 0) return false;
  return (flags & O_ACCMODE) == O_WRONLY || session.kernel.has_coherent_direct_io;
}

bool may_run_in_parallel(const Session& session, const Inode& inode, int flags) {
  return session.settings.parallel_direct && session.kernel.has_coherent_direct_io &&
         inode.size_bytes >= kParallelFileBytes && (flags & (O_DIRECT | O_APPEND)) == O_DIRECT;
}

// An O_DIRECT handle can still dirty the cache, since fcntl(2) can take that flag away.
uint64_t dirtying_bits(const Session& session, const fuse_file_info& handle) {
  if (session.settings.writeback && handle.direct_io == 0) return kDirtiesByWriting;
  return (handle.flags & O_ACCMODE) == O_RDWR ? kDirtiesByMapping : 0;
}

}  // namespace

Task<fuse_file_info> open_handle(Session& session, Inode inode, fuse_file_info handle,
                                 pid_t caller) {
  KernelCache& cache = session.cache;
  if (may_run_in_parallel(session, inode, handle.flags)) handle.direct_io = 1;
  if ((handle.flags & O_DIRECT) == 0 && cache.take_may_be_stale(inode.id)) handle.keep_cache = 0;
  if (cache.may_hold_forbidden_stores(inode)) handle.keep_cache = 0;
  if (!is_for_writing(handle)) {
    session.kills.note_user(inode.id, caller);  // Closing any handle waits for the cached writes.
    co_return handle;
  }

  if (inode.is_append_only()) handle.fh |= kOnlyAppends;
  const bool is_short = co_await is_space_short(session);
  if ((is_short && may_divert(session, handle.flags)) ||
      (only_appends(handle) && session.settings.writeback)) {
    handle.direct_io = 1;
    handle.fh |= kDiverted;
  }
  handle.fh |= dirtying_bits(session, handle);
  session.volume.data().open_for_writing(inode.id);
  session.kills.note_user(inode.id, caller);
  cache.note_writer_opened(inode.id, handle);
  if (handle.direct_io != 0 && session.settings.writeback) cache.note_bypassing_writer(inode);
  co_return handle;
}

Task<Status> close_handle(Session& session, InodeId id, fuse_file_info handle) {
  session.volume.data().close_for_writing(id);
  if (!session.volume.live_inodes().has_writers(id)) {
    session.cache.note_last_writer_closed(id);
    session.kills.note_last_writer_closed(id);
  }
  co_await session.cache.note_writer_closed(id, handle);
  co_return success();
}

Dirtying dirtying_of(const fuse_file_info& handle) {
  if ((handle.fh & kDirtiesByWriting) != 0) return Dirtying::by_writing;
  return (handle.fh & kDirtiesByMapping) != 0 ? Dirtying::by_mapping : Dirtying::none;
}

bool is_parallel(const fuse_file_info& handle) {
  return handle.direct_io != 0 && !is_diverted(handle);
}

bool is_diverted(const fuse_file_info& handle) {
  return (handle.fh & kDiverted) != 0;
}

bool only_appends(const fuse_file_info& handle) {
  return (handle.fh & kOnlyAppends) != 0;
}

}  // namespace mostfs
