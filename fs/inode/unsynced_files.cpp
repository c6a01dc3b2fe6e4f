#include "fs/inode/unsynced_files.h"

namespace mostfs {
namespace {

constexpr size_t kLeastFilesToPrune = 1024;
constexpr size_t kMostUnsyncedFiles = 65536;

}  // namespace

void UnsyncedFiles::note_writes(InodeId inode, const Durability& written) {
  if (files_.size() >= prune_at_) prune();
  files_[inode].include(written);
}

// Every transaction that changes the layout saves the inode, so it is enough to wait for that
// record.
void UnsyncedFiles::note_layout(InodeId inode) {
  note_writes(inode, store_.durability_of(inode_key(inode, Kind::inode)));
}

Task<Status> UnsyncedFiles::sync(InodeId inode, SyncScope scope) {
  Durability work = of_all_files_;
  if (const auto found = files_.find(inode); found != files_.end()) work.include(found->second);
  if (scope == SyncScope::everything) {
    work.include(store_.durability_of(inode_key(inode, Kind::inode)));
    work.include(store_.changes_in_order());
  }
  return store_.make_durable(work);
}

// Everything becomes durable within the commit interval, so few files stay unless a device stalls.
void UnsyncedFiles::prune() {
  std::erase_if(files_, [this](const auto& file) { return store_.is_durable(file.second); });
  if (files_.size() > kMostUnsyncedFiles / 2) {
    for (const auto& [inode, work] : files_) of_all_files_.include(work);
    files_.clear();
  }
  prune_at_ = std::max(2 * files_.size(), kLeastFilesToPrune);
}

}  // namespace mostfs
