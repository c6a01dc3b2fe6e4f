// The FUSE requests that open, close, sync, allocate and search files.
#include <fcntl.h>

#include "fs/fuse/request.h"

namespace mostfs {
namespace {

// Only overwrites can run in parallel, and they cost the file its exact times (see KernelCache). A
// file smaller than this would gain nothing.
constexpr uint64_t kParallelFileBytes = 1 * kMiB;

struct Opening {
  bool parallel = false;
  bool accessed = false;
  bool drop_cache = false;
};

// We never hear of a read from the kernel's cache, so opening for nothing but reading counts as
// one.
Task<Result<Opening>> open_file(Session& session, InodeId id, fuse_file_info handle) {
  Volume& volume = session.volume;
  CO_TRY_ASSIGN(const Inode inode, co_await volume.attributes().get(id));
  Opening opening;
  opening.parallel = session.settings.parallel_direct && session.kernel.has_coherent_direct_io &&
                     inode.size_bytes >= kParallelFileBytes &&
                     (handle.flags & (O_DIRECT | O_APPEND)) == O_DIRECT;
  opening.drop_cache = (handle.flags & O_DIRECT) == 0 && session.cache.take_may_be_stale(id);
  if (is_for_writing(handle)) {
    volume.data().open_for_writing(id);
    if (opening.parallel) session.cache.note_parallel_writer(inode);
  } else if ((handle.flags & O_NOATIME) == 0 && volume.attributes().wants_access_recorded(inode)) {
    co_await volume.attributes().record_access(id);
    opening.accessed = true;
  }
  co_return opening;
}

void on_open(fuse_req_t request, fuse_ino_t inode, fuse_file_info* file) {
  const fuse_file_info handle = handle_for(*file);
  Session& session = Session::of(request);
  serve(
      request, [=, &session](Volume&) { return open_file(session, InodeId{inode}, handle); },
      [=, &session](fuse_req_t done, const Opening& opening) {
        if (opening.accessed) invalidate_attributes(session, inode);
        fuse_file_info opened = handle;
        if (opening.drop_cache) opened.keep_cache = 0;
        opening.parallel ? reply_parallel_open(done, opened) : void(fuse_reply_open(done, &opened));
      });
}

Task<Status> close_writer(Session& session, InodeId id) {
  session.volume.data().close_for_writing(id);
  if (!session.volume.live_inodes().has_writers(id)) session.cache.note_last_writer_closed(id);
  co_return success();
}

void on_release(fuse_req_t request, fuse_ino_t inode, fuse_file_info* file) {
  if (!is_for_writing(*file)) {
    fuse_reply_err(request, 0);
    return;
  }
  serve(request, [inode, &session = Session::of(request)](Volume&) {
    return close_writer(session, InodeId{inode});
  });
}

void on_fsync(fuse_req_t request, fuse_ino_t inode, int data_only, fuse_file_info*) {
  serve(request, [=](Volume& volume) {
    return volume.data().sync(InodeId{inode},
                              data_only != 0 ? SyncScope::data : SyncScope::everything);
  });
}

void on_fallocate(fuse_req_t request, fuse_ino_t inode, int mode, off_t offset, off_t bytes,
                  fuse_file_info*) {
  const int action = mode & ~FALLOC_FL_KEEP_SIZE;
  if (action != 0 && action != FALLOC_FL_PUNCH_HOLE && action != FALLOC_FL_ZERO_RANGE) {
    fuse_reply_err(request, EOPNOTSUPP);
    return;
  }
  const ByteRange range{static_cast<uint64_t>(offset), static_cast<uint64_t>(bytes)};
  const SizeRule size = action == mode ? SizeRule::extend : SizeRule::keep;
  serve(request, [=, id = InodeId{inode}](Volume& volume) {
    if (action == FALLOC_FL_PUNCH_HOLE) return volume.space().punch_hole(id, range);
    if (action == FALLOC_FL_ZERO_RANGE) return volume.space().zero_range(id, range, size);
    return volume.space().allocate(id, range, size);
  });
}

// The kernel asks without writing its dirty pages, and a hole reported there would make cp lose
// data.
Task<Result<uint64_t>> seek_truthfully(Session& session, InodeId id, uint64_t offset,
                                       SeekTarget target) {
  const bool pulled = co_await session.cache.pull_dirty_pages(id, offset);
  // After this answer the kernel stops asking, and says that files have no holes.
  if (!pulled) co_return static_cast<Errc>(ENOSYS);
  co_return co_await session.volume.space().seek(id, offset, target);
}

void on_lseek(fuse_req_t request, fuse_ino_t inode, off_t offset, int whence, fuse_file_info*) {
  if (offset < 0 || (whence != SEEK_DATA && whence != SEEK_HOLE)) {
    fuse_reply_err(request, offset < 0 ? ENXIO : EINVAL);
    return;
  }
  serve(
      request,
      [=, &session = Session::of(request)](Volume&) {
        return seek_truthfully(session, InodeId{inode}, offset,
                               whence == SEEK_DATA ? SeekTarget::data : SeekTarget::hole);
      },
      [](fuse_req_t done, uint64_t found) { fuse_reply_lseek(done, static_cast<off_t>(found)); });
}

}  // namespace

// Without handlers of ours, the kernel does locks and copy_file_range itself, and sends no FLUSH.
void add_data_operations(fuse_lowlevel_ops& operations) {
  operations.open = on_open;
  operations.release = on_release;
  operations.fsync = on_fsync;
  operations.fallocate = on_fallocate;
  operations.lseek = on_lseek;
}

}  // namespace mostfs
