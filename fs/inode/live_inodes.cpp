#include "fs/inode/live_inodes.h"

namespace mostfs {

RangeLock::RangeLock(LiveInodes& inodes, InodeId inode, FileBlocks blocks, Mode mode)
    : inodes_(inodes), inode_(inode), live_(inodes.entry_for(inode)), blocks_(blocks), mode_(mode) {
  live_.locks.push_back({this, blocks, mode});
}

RangeLock::~RangeLock() {
  live_.locks.erase(std::ranges::find(live_.locks, this, &Place::owner));
  live_.unlocked.notify_all();
  inodes_.drop_if_unused(inode_, live_);
}

Task<> RangeLock::acquire() {
  while (is_blocked()) co_await live_.unlocked.wait();
}

Task<Status> RangeLock::acquire_before(TimePoint deadline) {
  while (is_blocked()) {
    if (inodes_.scheduler_.now() >= deadline) co_return Errc::busy;
    co_await live_.unlocked.wait_until(deadline);
  }
  co_return success();
}

// A lock waits for every earlier lock that conflicts with it, even one that is itself still
// waiting, so that nobody starves.
bool RangeLock::is_blocked() const {
  for (auto earlier = live_.locks.begin(); earlier->owner != this; ++earlier) {
    const bool excludes = mode_ == Mode::exclusive || earlier->mode == Mode::exclusive;
    if (excludes && earlier->blocks.overlaps(blocks_)) return true;
  }
  return false;
}

void LiveInodes::forget(InodeId inode, uint64_t references) {
  const auto found = inodes_.find(inode);
  if (found == inodes_.end()) return;
  LiveInode& live = found->second;
  live.references -= std::min(live.references, references);
  const bool is_abandoned = live.references == 0 && std::exchange(live.unlinked, false);
  drop_if_unused(inode, live);
  if (is_abandoned) abandoned_(inode);
}

void LiveInodes::forget_all() {
  std::vector<InodeId> unlinked;
  for (const auto& [inode, live] : inodes_) {
    if (live.unlinked) unlinked.push_back(inode);
  }
  std::ranges::sort(unlinked);
  for (const InodeId inode : unlinked) forget(inode, UINT64_MAX);
}

bool LiveInodes::is_referenced(InodeId inode) const {
  const auto found = inodes_.find(inode);
  return found != inodes_.end() && found->second.references > 0;
}

void LiveInodes::mark_unlinked(InodeId inode) {
  last_unlinked_at_ = scheduler_.now();
  entry_for(inode).unlinked = true;
  forget(inode, 0);
}

void LiveInodes::mark_linked(InodeId inode) {
  inodes_.at(inode).unlinked = false;
}

void LiveInodes::close_writer(InodeId inode) {
  LiveInode& live = entry_for(inode);
  live.writers -= std::min(live.writers, 1U);
  drop_if_unused(inode, live);
}

bool LiveInodes::has_writers(InodeId inode) const {
  const auto found = inodes_.find(inode);
  return found != inodes_.end() && found->second.writers > 0;
}

void LiveInodes::note_sync(InodeId inode) {
  if (const auto found = inodes_.find(inode); found != inodes_.end())
    found->second.was_synced = true;
}

void LiveInodes::order_removal(Transaction& transaction, InodeId inode) const {
  const auto found = inodes_.find(inode);
  if (found == inodes_.end() || !found->second.was_synced) transaction.depend_on_all();
}

LiveInode& LiveInodes::entry_for(InodeId inode) {
  return inodes_.try_emplace(inode, scheduler_).first->second;
}

void LiveInodes::drop_if_unused(InodeId inode, LiveInode& live) {
  if (live.references > 0 || live.writers > 0 || !live.locks.empty()) return;
  inodes_.erase(inode);
}

}  // namespace mostfs
