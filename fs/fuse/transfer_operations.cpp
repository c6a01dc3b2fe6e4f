// The FUSE requests that read and write files.
#include <fcntl.h>

#include "fs/fuse/request.h"

namespace mostfs {
namespace {

// The read takes its place in a lane only afterwards, or it could block the writes that it awaits.
Task<Result<uint64_t>> read_directly(Session& session, InodeId id, ByteRange range,
                                     Task<Result<uint64_t>> read) {
  CO_TRY(co_await session.cache.ends().prepare_direct_read(id, range));
  co_return co_await read;
}

void on_read(fuse_req_t request, fuse_ino_t inode, size_t bytes, off_t offset,
             fuse_file_info* file) {
  Transfer::Owned owned = Transfer::for_read(Session::of(request), InodeId{inode}, offset, bytes);
  Transfer* const transfer = owned.get();
  if (is_direct_read(*file)) transfer->set_caller(thread_of(request));
  // The kernel also reads to complete a page that is partly written.
  const bool record_access =
      (file->flags & O_NOATIME) == 0 && (file->flags & O_ACCMODE) != O_WRONLY;
  serve(
      request,
      [=, &session = Session::of(request), direct = is_direct_read(*file)](Volume& volume) {
        const FileBuffer buffer = transfer->buffer();
        auto read = volume.tenant_io().read(InodeId{inode}, buffer, record_access, transfer);
        if (!direct) return read;
        return read_directly(session, InodeId{inode}, {buffer.offset, bytes}, std::move(read));
      },
      [owned = std::move(owned)](fuse_req_t done, uint64_t count) {
        const FileBuffer& buffer = owned->buffer();
        fuse_reply_buf(done, reinterpret_cast<const char*>(buffer.payload().data()), count);
      },
      IfKilled::answer_at_once);
}

struct Written {
  Status status;
  bool attributes_changed = false;  // The kernel must be made to ask for them again.
};

// This does not look at O_SYNC, since the kernel follows such a write with an FSYNC.
Task<Result<Written>> write_from_cache(Session& session, InodeId id, Transfer& transfer) {
  const FileBuffer buffer = transfer.buffer();
  const WriteRules rules{.update_times = !session.settings.writeback,
                         .predates_append_only = session.cache.has_unrestricted_dirtier(id)};
  const Result<FilePrivileges> written =
      co_await session.volume.tenant_io().write(id, buffer, rules, &transfer);
  if (written.ok()) co_return Written();
  const Error& error = written.error();
  const auto report = session.cache.note_failed_write(id, buffer.bytes, error.code());
  co_return Written{error, report == KernelCache::WriteError::due};
}

Task<Result<Written>> write_through(Session& session, InodeId id, Transfer& transfer,
                                    WriteRules rules, int flags) {
  Volume& volume = session.volume;
  const Result<FilePrivileges> outcome =
      co_await volume.tenant_io().write(id, transfer.buffer(), rules, &transfer);
  if ((flags & O_DIRECT) != 0) session.cache.note_may_be_stale(id);
  CO_TRY_ASSIGN(const FilePrivileges privileges, outcome);
  Written written{.attributes_changed = privileges == FilePrivileges::lost};
  if ((flags & O_DSYNC) != 0) {
    const SyncScope scope = (flags & O_SYNC) == O_SYNC ? SyncScope::everything : SyncScope::data;
    written.status = co_await volume.data().sync(id, scope);
  }
  co_return written;
}

// To the kernel this is a direct write, although the program did not ask for one. Dropping pages
// may wait for cached writes, so this write must keep nothing that those would wait for.
Task<Result<Written>> write_diverted(Session& session, InodeId id, Transfer& transfer,
                                     WriteRules rules, int flags) {
  const ByteRange range{transfer.buffer().offset, transfer.buffer().bytes};
  if (session.kernel.has_coherent_direct_io) {
    co_return co_await write_through(session, id, transfer, rules, flags | O_DIRECT);
  }
  CO_TRY(co_await transfer.wait_for_kernel(session.cache.drop_bypassed_pages(id, range)));
  const Result<Written> written =
      co_await write_through(session, id, transfer, rules, flags | O_DIRECT);
  transfer.release();
  CO_TRY(co_await session.cache.drop_bypassed_pages(id, range));
  co_return written;
}

void on_write(fuse_req_t request, fuse_ino_t inode, const char* data, size_t bytes, off_t offset,
              fuse_file_info* file) {
  Session& session = Session::of(request);
  const bool cached = file->writepage != 0;
  Transfer::Owned owned =
      Transfer::for_write(session, InodeId{inode}, offset, std::as_bytes(std::span(data, bytes)),
                          cached ? Transfer::Origin::cache : Transfer::Origin::program);
  Transfer* const transfer = owned.get();
  if (!cached) transfer->set_caller(thread_of(request));
  const WriteRules rules{.drop_set_ids = Arrival::current().extras.drop_set_ids,
                         .predates_append_only = !only_appends(*file)};
  serve(
      request,
      [=, &session, diverted = is_diverted(*file), flags = file->flags](Volume&) {
        if (cached) return write_from_cache(session, InodeId{inode}, *transfer);
        if (diverted) return write_diverted(session, InodeId{inode}, *transfer, rules, flags);
        return write_through(session, InodeId{inode}, *transfer, rules, flags);
      },
      [owned = std::move(owned), &session, inode, bytes](fuse_req_t done, const Written& written) {
        if (written.attributes_changed) invalidate_attributes(session, inode);
        written.status.ok() ? fuse_reply_write(done, bytes)
                            : fuse_reply_err(done, static_cast<int>(written.status.error().code()));
      });
}

}  // namespace

void add_transfer_operations(fuse_lowlevel_ops& operations) {
  operations.read = on_read;
  operations.write = on_write;
}

}  // namespace mostfs
