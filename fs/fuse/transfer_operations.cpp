// The FUSE requests that read and write files.
#include <fcntl.h>

#include "fs/fuse/request.h"

namespace mostfs {
namespace {

// A write up to this size is copied out of the request's buffer, and a larger one takes the buffer.
constexpr size_t kCopiedWriteBytes = 64 * kKiB;

Task<Result<uint64_t>> read_directly(Session& session, InodeId id, ByteRange range,
                                     Task<Result<uint64_t>> read) {
  CO_TRY(co_await session.cache.ends().prepare_direct_read(id, range));
  co_return co_await read;
}

void on_read(fuse_req_t request, fuse_ino_t inode, size_t bytes, off_t offset,
             fuse_file_info* file) {
  Buffer memory(FileBuffer::memory_bytes(offset, bytes));
  const FileBuffer buffer{memory.data(), static_cast<uint64_t>(offset), bytes};
  // The kernel also reads to complete a page that is partly written.
  const bool record_access =
      (file->flags & O_NOATIME) == 0 && (file->flags & O_ACCMODE) != O_WRONLY;
  serve(
      request,
      [=, &session = Session::of(request), direct = is_direct_read(*file)](Volume& volume) {
        auto read = volume.shared_data().read(InodeId{inode}, buffer, record_access);
        if (!direct) return read;
        return read_directly(session, InodeId{inode}, {buffer.offset, bytes}, std::move(read));
      },
      [memory = std::move(memory), buffer](fuse_req_t done, uint64_t count) {
        fuse_reply_buf(done, reinterpret_cast<const char*>(buffer.payload().data()), count);
      });
}

struct Written {
  Status status;
  bool attributes_changed = false;  // In a way that the kernel does not expect.
};

// The kernel follows it with an FSYNC, if one is due.
Task<Result<Written>> write_from_cache(Session& session, InodeId id, FileBuffer buffer) {
  const WriteRules rules{.update_times = !session.settings.writeback};
  const Result<bool> written = co_await session.volume.shared_data().write(id, buffer, rules);
  if (written.ok()) co_return Written();
  const Error& error = written.error();
  co_return Written{error, session.cache.note_failed_write(id, buffer.bytes, error.code())};
}

Task<Result<Written>> write_through(Session& session, InodeId id, FileBuffer buffer,
                                    WriteRules rules, int flags) {
  Volume& volume = session.volume;
  const Result<bool> outcome = co_await volume.shared_data().write(id, buffer, rules);
  if ((flags & O_DIRECT) != 0) session.cache.note_direct_write(id);
  CO_TRY_ASSIGN(const bool lost_privileges, outcome);
  Written written{.attributes_changed = lost_privileges};
  if ((flags & O_DSYNC) != 0) {
    const SyncScope scope = (flags & O_SYNC) == O_SYNC ? SyncScope::everything : SyncScope::data;
    written.status = co_await volume.data().sync(id, scope);
  }
  co_return written;
}

// To the kernel this is a direct write, although the program did not ask for one.
Task<Result<Written>> write_diverted(Session& session, InodeId id, FileBuffer buffer,
                                     WriteRules rules, int flags) {
  const ByteRange range{buffer.offset, buffer.bytes};
  CO_TRY(co_await session.cache.drop_bypassed_pages(id, range));
  const Result<Written> written =
      co_await write_through(session, id, buffer, rules, flags | O_DIRECT);
  CO_TRY(co_await session.cache.drop_bypassed_pages(id, range));
  co_return written;
}

void on_write(fuse_req_t request, fuse_ino_t inode, const char* data, size_t bytes, off_t offset,
              fuse_file_info* file) {
  Arrival& arrival = Arrival::current();
  const bool copied = bytes <= kCopiedWriteBytes;
  Buffer memory =
      copied ? Buffer(FileBuffer::memory_bytes(offset, bytes)) : std::move(arrival.buffer);
  const FileBuffer buffer{memory.data() + (copied ? 0 : kBlockBytes), static_cast<uint64_t>(offset),
                          bytes};
  if (buffer.payload().data() != reinterpret_cast<const std::byte*>(data)) {
    std::memmove(buffer.payload().data(), data, bytes);
  }

  Session& session = Session::of(request);
  const WriteRules rules{.drop_set_ids = arrival.extras.drop_set_ids};
  serve(
      request,
      [=, &session, cached = file->writepage != 0, diverted = is_diverted(*file),
       flags = file->flags](Volume&) {
        if (cached) return write_from_cache(session, InodeId{inode}, buffer);
        if (diverted) return write_diverted(session, InodeId{inode}, buffer, rules, flags);
        return write_through(session, InodeId{inode}, buffer, rules, flags);
      },
      [memory = std::move(memory), &session, inode, bytes](fuse_req_t done,
                                                           const Written& written) {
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
