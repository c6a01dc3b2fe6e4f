// The FUSE requests that open, close, sync, allocate and search files.
#include <fcntl.h>

#include "fs/fuse/request.h"

namespace mostfs {
namespace {

struct Opening {
  fuse_file_info handle{};
  bool attributes_changed = false;
};

// We never hear of a read from the kernel's cache, so opening for nothing but reading counts as
// one.
Task<Result<Opening>> open_file(Session& session, InodeId id, fuse_file_info wanted, pid_t caller) {
  Attributes& attributes = session.volume.attributes();
  CO_TRY_ASSIGN(const Inode inode, co_await attributes.get(id));
  if (is_for_writing(wanted)) {
    const bool appends = (wanted.flags & O_APPEND) != 0;
    CO_TRY(check_may_alter(inode, appends ? Alteration::addition : Alteration::other));
  }
  Opening opening;
  opening.handle = co_await open_handle(session, inode, wanted, caller);
  if (is_for_writing(wanted)) {
    // A kernel that is refused writes must ask for the attributes to hear of it.
    opening.attributes_changed = session.cache.as_shown(inode).blocks != inode.blocks ||
                                 session.cache.attribute_seconds(inode) == 0;
  } else if ((wanted.flags & O_NOATIME) == 0 && attributes.wants_access_recorded(inode)) {
    co_await attributes.record_access(id);
    opening.attributes_changed = true;
  }
  co_return opening;
}

void on_open(fuse_req_t request, fuse_ino_t inode, fuse_file_info* file) {
  const fuse_file_info wanted = handle_for(*file);
  Session& session = Session::of(request);
  serve(
      request,
      [=, &session, caller = thread_of(request)](Volume&) {
        return open_file(session, InodeId{inode}, wanted, caller);
      },
      [=, &session](fuse_req_t done, const Opening& opening) {
        if (opening.attributes_changed) invalidate_attributes(session, inode);
        const fuse_file_info& handle = opening.handle;
        is_parallel(handle) ? reply_parallel_open(done, handle)
                            : void(fuse_reply_open(done, &handle));
      });
}

void on_release(fuse_req_t request, fuse_ino_t inode, fuse_file_info* file) {
  if (!is_for_writing(*file)) {
    fuse_reply_err(request, 0);
    return;
  }
  serve(request, [inode, handle = *file, &session = Session::of(request)](Volume&) {
    return close_handle(session, InodeId{inode}, handle);
  });
}

void on_fsync(fuse_req_t request, fuse_ino_t inode, int data_only, fuse_file_info*) {
  const SyncScope scope = data_only != 0 ? SyncScope::data : SyncScope::everything;
  serve(
      request, [=](Volume& volume) { return volume.data().sync(InodeId{inode}, scope); },
      IfKilled::answer_at_once);
}

Task<Status> change_space(Volume& volume, InodeId id, int action, ByteRange range, SizeRule size) {
  CO_TRY_ASSIGN(const Inode inode, co_await volume.attributes().get(id));
  CO_TRY(check_may_alter(inode, action == 0 ? Alteration::addition : Alteration::other));
  FileSpace& space = volume.space();
  if (action == 0) co_return co_await space.allocate(id, range, size);

  // The kernel does not wait for asynchronous direct writes. One that is still waiting for memory
  // has no lock on its blocks yet, and would put its data back afterwards.
  co_await volume.tenant_io().wait_for_writes(id);
  if (action == FALLOC_FL_PUNCH_HOLE) co_return co_await space.punch_hole(id, range);
  co_return co_await space.zero_range(id, range, size);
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
  serve(request,
        [=](Volume& volume) { return change_space(volume, InodeId{inode}, action, range, size); });
}

// The kernel passes a seek on without writing its dirty pages first. A hole that was reported in
// their place would make cp lose data.
Task<Result<uint64_t>> seek_truthfully(Session& session, InodeId id, uint64_t offset,
                                       SeekTarget target) {
  if (session.cache.dirtying(id) != Dirtying::none && !session.kernel.tracks_writeback) {
    // After this answer the kernel stops asking, and says that files have no holes.
    co_return static_cast<Errc>(ENOSYS);
  }
  const ByteRange rest{.offset = offset};
  CO_TRY(co_await session.cache.pull_dirty_pages(id, rest));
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
      [](fuse_req_t done, uint64_t found) { fuse_reply_lseek(done, static_cast<off_t>(found)); },
      IfKilled::answer_at_once);
}

Task<Status> note_retrieved(Session& session, InodeId id, ByteRange range) {
  session.cache.ends().note_retrieved(id, range);
  co_return success();
}

void on_retrieved(fuse_req_t request, void*, fuse_ino_t inode, off_t offset, fuse_bufvec* data) {
  const ByteRange range{static_cast<uint64_t>(offset), fuse_buf_size(data)};
  serve(
      request,
      [=, &session = Session::of(request)](Volume&) {
        return note_retrieved(session, InodeId{inode}, range);
      },
      fuse_reply_none);
}

}  // namespace

// Without handlers of ours, the kernel does locks and copy_file_range itself, and sends no FLUSH.
void add_data_operations(fuse_lowlevel_ops& operations) {
  operations.open = on_open;
  operations.release = on_release;
  operations.fsync = on_fsync;
  operations.fallocate = on_fallocate;
  operations.lseek = on_lseek;
  operations.retrieve_reply = on_retrieved;
}

}  // namespace mostfs
