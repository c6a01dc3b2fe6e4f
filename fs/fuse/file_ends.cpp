#include "fs/fuse/file_ends.h"

#include "fs/blocks/run_map.h"
#include "fs/fuse/request.h"

namespace mostfs {
namespace {

// So many reads may search for the end of a file at one time.
constexpr unsigned kMostSearches = 16;
constexpr Duration kSearchPatience = std::chrono::seconds(2);

// The kernel answers at once, unless the connection has ended.
constexpr Duration kRetrievePatience = std::chrono::seconds(10);

}  // namespace

// The kernel has written the dirty pages inside the range, so only those beyond it can be
// hiding the end.
Task<Status> FileEnds::prepare_direct_read(InodeId id, ByteRange range) {
  if (session_.cache.dirtying(id) != Dirtying::by_writing) co_return success();
  CO_TRY_ASSIGN(const Inode inode, co_await session_.volume.attributes().get(id));
  if (inode.size_bytes >= range.end()) co_return success();

  CO_TRY(co_await wait_for_turn_to_search());
  ++searches_;
  const Status pulled = co_await pull_until_size(id, range);
  --searches_;
  stuck_at_ = session_.core.scheduler.now() + kSearchPatience;
  search_ended_.notify_all();
  co_return pulled;
}

// The kernel sends only so many requests in the background. If waiting reads took every place, it
// could not send the writes that they wait for. So while no search ends, reads give up one by one.
Task<Status> FileEnds::wait_for_turn_to_search() {
  const Scheduler& scheduler = session_.core.scheduler;
  while (searches_ >= kMostSearches && scheduler.now() < stuck_at_) {
    co_await search_ended_.wait_until(stuck_at_);
  }
  stuck_at_ = scheduler.now() + kSearchPatience;
  if (searches_ >= kMostSearches) co_return static_cast<Errc>(EAGAIN);
  co_return success();
}

// It stops once the file is known to reach to the end of the range. It looks nearby first, so as
// not to chase a program that is appending.
Task<Status> FileEnds::pull_until_size(InodeId id, ByteRange range) {
  const std::array beyond = {ByteRange{range.end(), kMaxTransferBytes}, ByteRange{range.end(), 0}};
  for (const ByteRange& part : beyond) {
    CO_TRY(co_await session_.cache.pull_dirty_pages(id, part));
    CO_TRY_ASSIGN(const Inode inode, co_await session_.volume.attributes().get(id));
    if (inode.size_bytes < range.end()) continue;
    // What was appended since the read began must not be taken for a hole.
    co_return co_await session_.cache.pull_dirty_pages(id, range);
  }
  co_return success();
}

// If the file only seems to grow, the first call brings our size up to the new one. The second then
// truncates it to the size that it has, which frees what lies past its end.
Task<Status> FileEnds::truncate(InodeId id, uint64_t size_bytes, FileSpace::Amendment amend) {
  FileSpace& space = session_.volume.space();
  // The kernel does not wait for asynchronous direct writes. One that is still waiting for memory
  // has no lock on its blocks yet, and would make the file longer again.
  co_await session_.volume.tenant_io().wait_for_writes(id);
  CO_TRY_ASSIGN(const bool must_catch_up, co_await only_seems_to_grow(id, size_bytes));
  if (must_catch_up) CO_TRY(co_await space.truncate(id, size_bytes, amend));
  co_return co_await space.truncate(id, size_bytes, std::move(amend));
}

// The kernel holds back every write during a truncation, so dirty pages cannot be pulled. But a
// byte that it has cached lies inside the file. It is asked only if space depends on the answer.
Task<Result<bool>> FileEnds::only_seems_to_grow(InodeId id, uint64_t size_bytes) {
  if (session_.cache.dirtying(id) != Dirtying::by_writing) co_return false;
  const auto would_keep_space = [=](Transaction& transaction) -> Result<bool> {
    TRY_ASSIGN(const Inode inode, load_inode(transaction, id));
    if (size_bytes <= inode.size_bytes) return false;
    const FileBlocks past_end{.first = divide_up(size_bytes, kBlockBytes)};
    TRY_ASSIGN(const std::optional<Run> run, RunMap(transaction, id).first_in(past_end));
    return run.has_value();
  };
  CO_TRY_ASSIGN(const bool matters,
                co_await session_.volume.store().transact(Intent::read, would_keep_space));
  if (!matters) co_return false;
  co_return co_await is_byte_cached(id, size_bytes - 1);
}

// The notification waits for nothing: its answer comes as a request. The kernel truncates a file
// for one caller at a time.
Task<bool> FileEnds::is_byte_cached(InodeId id, uint64_t offset) {
  const Scheduler& scheduler = session_.core.scheduler;
  const auto at = static_cast<off_t>(offset);
  if (fuse_lowlevel_notify_retrieve(session_.fuse, raw(id), 1, at, nullptr) != 0) co_return false;
  questions_[id] = {offset};
  const TimePoint deadline = scheduler.now() + kRetrievePatience;
  while (!questions_[id].is_cached.has_value() && scheduler.now() < deadline) {
    co_await answered_.wait_until(deadline);
  }
  const bool is_cached = questions_[id].is_cached.value_or(false);
  questions_.erase(id);
  co_return is_cached;
}

void FileEnds::note_retrieved(InodeId id, ByteRange range) {
  const auto found = questions_.find(id);
  if (found == questions_.end() || found->second.offset != range.offset) return;
  found->second.is_cached = range.bytes > 0;
  answered_.notify_all();
}

}  // namespace mostfs
