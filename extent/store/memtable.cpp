#include "extent/store/memtable.h"

#include <algorithm>

#include "extent/store/journal.h"

namespace mostfs {

Memtable::Memtable(Changes replayed) : changes_(std::move(replayed)) {
  for (const auto& [key, change] : changes_) value_bytes_ += change.value_bytes();
}

void Memtable::apply(Changes changes) {
  while (!changes.empty()) {
    Changes::node_type fresh = changes.extract(changes.begin());
    auto position = changes_.lower_bound(fresh.key());
    const bool replaces = position != changes_.end() && position->first == fresh.key();

    if (replaces && position->second.pending) {
      pending_bytes_ -= position->second.value_bytes();
    } else {
      pending_keys_.push_back(fresh.key());
      pending_bytes_ += sizeof(format::JournalChange);
    }
    if (replaces) {
      value_bytes_ -= position->second.value_bytes();
      position = changes_.erase(position);
    }
    if (fresh.mapped().hides_nothing) continue;
    fresh.mapped().pending = true;
    pending_bytes_ += fresh.mapped().value_bytes();
    value_bytes_ += fresh.mapped().value_bytes();
    changes_.insert(position, std::move(fresh));
  }
}

std::string Memtable::take_pending() {
  std::ranges::sort(pending_keys_);
  pending_keys_.erase(std::ranges::unique(pending_keys_).begin(), pending_keys_.end());

  std::string body;
  body.reserve(pending_bytes_);
  for (const Key& key : pending_keys_) {
    const auto found = changes_.find(key);
    if (found == changes_.end()) {
      encode_change(key, Change(), body);
    } else {
      encode_change(key, found->second, body);
      found->second.pending = false;
    }
  }
  pending_keys_.clear();
  pending_bytes_ = 0;
  return body;
}

uint64_t Memtable::memory_bytes() const {
  constexpr uint64_t kLinksAndAllocatorBytes = 64;
  return changes_.size() * (sizeof(Changes::value_type) + kLinksAndAllocatorBytes) + value_bytes_;
}

}  // namespace mostfs
