#include "fs/fuse/kernel_cache.h"

#include "fs/fuse/request.h"

namespace mostfs {
namespace {

// A program that syncs every few MiB hears of a failure there, and need not hear of it twice. And
// what is still in the cache when a program has heard of it will fail as well.
constexpr uint64_t kBytesBeforeReport = 8 * kMiB;
constexpr uint64_t kBytesBetweenReports = 64 * kMiB;

// Returns ranges that together cover a file of any size, from the last to the first. They halve as
// they come nearer to the end that we know of.
std::vector<ByteRange> ranges_from_afar(uint64_t size_bytes) {
  constexpr uint64_t kFarthestBytes = 64 * kGiB;
  if (size_bytes > kMaxFileBytes - kFarthestBytes) return {ByteRange()};
  std::vector<ByteRange> ranges = {{.offset = size_bytes + kFarthestBytes}};
  for (uint64_t bytes = kFarthestBytes / 2; bytes >= kMaxTransferBytes; bytes /= 2) {
    ranges.push_back({size_bytes + bytes, bytes});
  }
  ranges.push_back({0, size_bytes + kMaxTransferBytes});
  return ranges;
}

}  // namespace

KernelCache::KernelCache(Session& session)
    : session_(session),
      notifier_(session, session.core.scheduler),
      ends_(session, session.core.scheduler),
      turn_to_pull_everything_(session.core.scheduler, 1) {}

void KernelCache::note_writer_opened(InodeId id, const fuse_file_info& handle) {
  const Dirtying dirtying = dirtying_of(handle);
  if (dirtying == Dirtying::none) return;
  Dirtiers& dirtiers = dirtiers_[id];
  ++dirtiers.count_of(dirtying);
  if (!only_appends(handle)) ++dirtiers.unrestricted;
}

Task<> KernelCache::note_writer_closed(InodeId id, fuse_file_info handle) {
  const Dirtying dirtying = dirtying_of(handle);
  const auto found = dirtiers_.find(id);
  if (dirtying == Dirtying::none || found == dirtiers_.end()) co_return;
  --found->second.count_of(dirtying);
  if (!only_appends(handle)) --found->second.unrestricted;
  const Dirtiers left = found->second;
  if (left.by_mapping + left.by_writing > 0) co_return;
  dirtiers_.erase(found);
  if (!left.shown_with_block) co_return;
  const Result<Inode> inode = co_await session_.volume.attributes().get(id);
  if (inode.ok() && inode->blocks == 0) invalidate_attributes(session_, raw(id));
}

void KernelCache::note_last_writer_closed(InodeId id) {
  // Evicting the inode makes the kernel forget a size or times that are wrong. But the kernel also
  // forgets the error that it keeps for the next fsync, so after a failed write this is done only
  // if the writer has been told.
  const auto failed = failed_writes_.extract(id);
  if (failed ? failed.mapped().reported : outdated_times_.contains(id)) evict(id);
}

void KernelCache::note_forgotten(InodeId id) {
  outdated_times_.erase(id);
  maybe_stale_.erase(id);
}

Dirtying KernelCache::dirtying(InodeId id) const {
  const auto found = dirtiers_.find(id);
  if (found == dirtiers_.end()) return Dirtying::none;
  return found->second.by_writing > 0 ? Dirtying::by_writing : Dirtying::by_mapping;
}

bool KernelCache::has_unrestricted_dirtier(InodeId id) const {
  const auto found = dirtiers_.find(id);
  return found != dirtiers_.end() && found->second.unrestricted > 0;
}

bool KernelCache::may_hold_forbidden_stores(const Inode& inode) const {
  if (!inode.is_immutable() && !inode.is_append_only()) return false;
  return dirtiers_.contains(inode.id) &&
         (inode.is_immutable() || !has_unrestricted_dirtier(inode.id));
}

uint64_t KernelCache::most_dirty_bytes() const {
  return may_hold_dirty_pages() ? session_.hooks.dirty_limit_bytes() : 0;
}

// Dropping cached pages makes the kernel write the dirty ones first.
Task<Status> KernelCache::pull_dirty_pages(InodeId id, ByteRange range) {
  if (dirtying(id) == Dirtying::none) co_return success();
  CO_TRY(co_await notifier_.drop_pages(id, range));
  co_await session_.volume.tenant_io().wait_for_writes(id);
  co_return success();
}

Task<Status> KernelCache::pull_whole_file(InodeId id) {
  const ByteRange everything;
  CO_TRY(co_await pull_dirty_pages(id, everything));
  const auto found = failed_writes_.find(id);
  if (found == failed_writes_.end()) co_return success();
  co_return std::exchange(found->second.for_next_name, success());
}

Task<Status> KernelCache::pull_everything() {
  co_await turn_to_pull_everything_.take(1);
  std::vector<InodeId> files;
  files.reserve(dirtiers_.size());
  for (const auto& [id, handles] : dirtiers_) files.push_back(id);
  Status status;
  for (const InodeId id : files) {
    const Status pulled = co_await pull_while_written(id);
    if (!pulled.ok()) status = pulled;
  }
  turn_to_pull_everything_.give_back(1);
  co_return status;
}

// Nothing keeps writers out during a sync. One pass from the start would follow a program that is
// appending for as long as it went on.
Task<Status> KernelCache::pull_while_written(InodeId id) {
  const Result<Inode> inode = co_await session_.volume.attributes().get(id);
  if (dirtying(id) == Dirtying::none) co_return success();
  CO_TRY(inode);
  co_return co_await notifier_.drop_pages(id, ranges_from_afar(inode->size_bytes));
}

Task<Status> KernelCache::drop_bypassed_pages(InodeId id, ByteRange range) {
  return notifier_.drop_pages(id, range);
}

bool KernelCache::may_hide_data(const Inode& inode) const {
  if (inode.blocks > 0) return false;
  const Dirtying how = dirtying(inode.id);
  return how == Dirtying::by_writing || (how == Dirtying::by_mapping && inode.size_bytes > 0);
}

Inode KernelCache::as_shown(Inode inode) {
  if (!may_hide_data(inode)) return inode;
  dirtiers_.at(inode.id).shown_with_block = true;
  inode.blocks = 1;
  return inode;
}

// This block need not be taken back: the kernel forgets the count when the handle is closed.
Inode KernelCache::as_created(Inode inode) const {
  if (may_hide_data(inode)) inode.blocks = 1;
  return inode;
}

KernelCache::WriteError KernelCache::note_failed_write(InodeId id, uint64_t bytes, Errc error) {
  if (error == Errc::not_permitted) note_may_be_stale(id);
  FailedWrites& failed = failed_writes_[id];
  failed.for_next_name = error;
  if (!session_.settings.writeback) return WriteError::held_back;
  failed.bytes += bytes;
  const uint64_t quiet_bytes = failed.reported ? kBytesBetweenReports : kBytesBeforeReport;
  if (failed.bytes <= quiet_bytes) return WriteError::held_back;
  failed.unreported = error;
  return WriteError::due;
}

Status KernelCache::take_write_error(InodeId id) {
  if (refusing_writes_) return static_cast<Errc>(ENOTCONN);
  const auto found = failed_writes_.find(id);
  if (found == failed_writes_.end() || found->second.unreported.ok()) return success();
  return std::exchange(found->second, {.reported = true}).unreported;
}

void KernelCache::refuse_writes() {
  if (!session_.settings.writeback || refusing_writes_.exchange(true)) return;
  for (const auto& [id, handles] : dirtiers_) invalidate_attributes(session_, raw(id));
}

double KernelCache::attribute_seconds(const Inode& inode) const {
  const bool is_sealed = inode.is_immutable() && inode.is_regular() && session_.settings.writeback;
  return refusing_writes_ || is_sealed ? 0 : kCacheSeconds;
}

std::optional<uint64_t> KernelCache::news_of_free_bytes() {
  const uint64_t free_bytes = session_.volume.free_bytes();
  const auto [less, more] = std::minmax(free_bytes, told_free_bytes_);
  if (more - less <= less / 2 + kExtentBytes) return std::nullopt;
  return told_free_bytes_ = free_bytes;
}

void KernelCache::note_bypassing_writer(const Inode& inode) {
  outdated_times_.try_emplace(inode.id, inode.modified);
}

void KernelCache::note_time_set(const Inode& inode) {
  const auto found = outdated_times_.find(inode.id);
  if (found != outdated_times_.end()) found->second = inode.modified;
}

bool KernelCache::is_outdated_time(InodeId id, Timestamp modified) const {
  const auto found = outdated_times_.find(id);
  return found != outdated_times_.end() && found->second == modified;
}

// The kernel learns the true size and times when it next looks the file up. It lets go only a
// moment after it has told us of the close, and not at all while somebody reads the file.
Detached KernelCache::evict(InodeId id) {
  using std::chrono::milliseconds;
  ++session_.requests_under_way;
  for (milliseconds pause(1); pause < milliseconds(100); pause *= 2) {
    const Status asked = co_await notifier_.prune(id);
    if (!asked.ok()) break;
    co_await session_.core.scheduler.sleep_for(pause);
    if (!session_.volume.live_inodes().is_referenced(id)) break;
  }
  --session_.requests_under_way;
}

}  // namespace mostfs
