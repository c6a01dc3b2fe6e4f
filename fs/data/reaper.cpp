#include "fs/data/reaper.h"

#include <fmt/core.h>

#include "extent/runtime/log.h"

namespace mostfs {
namespace {

constexpr int kRecordsPerStep = 16;
constexpr size_t kMostDeleters = 64;

// The kernel forgets an unlinked file a moment after unlink(2) has returned.
constexpr Duration kForgetDelay = std::chrono::milliseconds(50);

// Erases a few of the inode's records that sort after its runs. Returns `finished` if none is left.
Deletion erase_some_records(Transaction& transaction, InodeId id) {
  const Key last = inode_key(id, kLastKey.kind, kLastOffset);
  Key next = inode_key(id, Kind::symlink);
  for (int i = 0; i < kRecordsPerStep; ++i) {
    const std::optional<Record> record = transaction.seek(next, last);
    if (!record) return Deletion::finished;
    next = record->key;
    transaction.erase(next);
  }
  return transaction.seek(next, last) ? Deletion::unfinished : Deletion::finished;
}

}  // namespace

Reaper::Reaper(Scheduler& scheduler, Store& store, LiveInodes& live, BlockAllocator& allocator,
               FileSpace& space)
    : scheduler_(scheduler),
      store_(store),
      live_(live),
      allocator_(allocator),
      space_(space),
      reaping_(scheduler),
      changed_(scheduler) {}

Task<Status> Reaper::resume() {
  std::vector<InodeId> orphans;
  const Key first = volume_key(Kind::orphan);
  const std::function<Status(const Record&)> collect = [&](const Record& record) {
    orphans.push_back(InodeId{record.key.offset});
    return success();
  };
  CO_TRY(co_await store_.scan(first, first.last_of_kind(), collect));
  for (const InodeId id : orphans) {
    const Result<Inode> inode = co_await inode_of(id);
    if (inode.ok() && inode->links == 0) {
      reap(id);
    } else {
      reaping_.spawn(finish_orphan(id));
    }
  }
  co_return success();
}

void Reaper::reap(InodeId id) {
  queued_.push_back(id);
  if (deleters_ < kMostDeleters) reaping_.spawn(delete_queued());
}

Task<> Reaper::delete_queued() {
  ++deleters_;
  while (!queued_.empty()) {
    const InodeId id = queued_.front();
    queued_.pop_front();
    co_await finish_orphan(id);
  }
  --deleters_;
}

Task<Result<Inode>> Reaper::inode_of(InodeId id) {
  return store_.transact(Intent::read,
                         [id](Transaction& transaction) { return load_inode(transaction, id); });
}

Task<Relief> Reaper::finish_deletions() {
  const uint64_t before = finished_;
  const TimePoint forgotten_by = live_.last_unlinked_at() + kForgetDelay;
  if (working_ == 0 && scheduler_.now() < forgotten_by) co_await changed_.wait_until(forgotten_by);
  while (working_ > 0 && finished_ == before) co_await changed_.wait();
  co_return finished_ != before ? Relief::possible : Relief::none;
}

Task<> Reaper::finish_orphan(InodeId id) {
  RangeLock lock(live_, id, {}, RangeLock::Mode::exclusive);
  co_await lock.acquire();
  allocator_.drop_claims(id);
  ++working_;
  const Status status = co_await finish_locked(id);
  --working_;
  ++finished_;
  changed_.notify_all();
  if (!status.ok() && store_.is_writable()) {
    log(Severity::error,
        fmt::format("cannot free inode {}: {}", raw(id), status.error().message()));
  }
}

Task<Status> Reaper::finish_locked(InodeId id) {
  CO_TRY_ASSIGN(const Inode inode, co_await inode_of(id));
  if (inode.links > 0) co_return co_await space_.finish_truncation(id);

  FileBlocks blocks;
  const auto step = [&](Transaction& transaction) { return delete_some(transaction, id, blocks); };
  for (uint64_t steps = 1;; ++steps) {
    if (steps % 16 == 0) co_await scheduler_.yield();
    CO_TRY_ASSIGN(const Deletion deletion, co_await store_.transact(Intent::release, step));
    if (deletion == Deletion::finished) co_return success();
  }
}

// Makes one step in deleting an inode: its runs go first, then its other records, and then the
// inode itself. A small file takes one step. `blocks` is narrowed to where runs may be left.
Result<Deletion> Reaper::delete_some(Transaction& transaction, InodeId id, FileBlocks& blocks) {
  TRY_ASSIGN(Inode inode, load_inode(transaction, id));
  FileBlocks rest = blocks;
  TRY(free_some_runs(transaction, allocator_.ledger(), inode, rest));
  transaction.then([&blocks, rest] { blocks = rest; });

  if (!rest.empty() || erase_some_records(transaction, id) == Deletion::unfinished) {
    save_inode(transaction, inode);
    return Deletion::unfinished;
  }
  transaction.erase(volume_key(Kind::orphan, raw(id)));
  TRY(erase_inode(transaction, id));
  return Deletion::finished;
}

}  // namespace mostfs
