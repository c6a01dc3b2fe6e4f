#include "extent/store/transaction.h"

#include <fmt/core.h>

namespace mostfs {
namespace {

// The total size of these kinds of record is bounded, and NodeSpace keeps room for all of it in
// advance. That is what lets a deletion go ahead although it turns an extent's empty record of
// blocks into a bitmap. A record of unwritten blocks needs no such room, because the BlockLedger
// gives it up rather than let it grow while room is short.
bool is_prepaid(Kind kind) {
  return kind == Kind::blocks || kind == Kind::heat || kind == Kind::budget ||
         kind == Kind::replacement || kind == Kind::unwritten || kind == Kind::last_scrub;
}

int64_t bytes_in_tree(std::optional<std::string_view> value) {
  return value ? static_cast<int64_t>(Node::bytes_for(*value)) : 0;
}

}  // namespace

std::optional<std::string_view> Transaction::get(const Key& key) {
  if (interrupted()) return std::nullopt;
  if (const auto found = own_.find(key); found != own_.end()) return found->second.value;
  return get_before_own(key);
}

// The nearest key in the layers of changes wins, unless the tree has an earlier one. If that change
// is an erasure, the search starts again behind it.
std::optional<Record> Transaction::seek(Key first, const Key& last) {
  while (!interrupted() && first <= last) {
    const auto [nearest, batch] = first_change(first, last);
    if (nearest == nullptr) return tree_.seek(first, last, missing_);

    const auto& [key, change] = *nearest;
    if (key > first) {
      const std::optional<Record> stored = tree_.seek(first, key, missing_);
      if (interrupted() || (stored && stored->key < key)) return stored;
    }
    follow(batch);
    if (change.value) return Record{key, *change.value};
    if (key == last) break;
    first = key.next();
  }
  return std::nullopt;
}

void Transaction::put(const Key& key, std::string_view value) {
  INVARIANT(value.size() <= format::kMaxValueBytes);
  own_.insert_or_assign(key, Change{std::string(value)});
}

void Transaction::erase(const Key& key) {
  own_.insert_or_assign(key, Change{.hides_nothing = !get_checkpointed(key)});
}

std::array<Transaction::Layer, 5> Transaction::layers() const {
  return {{{&own_},
           {&deferred_.open().changes, deferred_.open().number},
           {&deferred_.closed().changes, deferred_.closed().number},
           {&active_},
           {&frozen_}}};
}

// If several layers have the same key, the newest one counts.
Transaction::FoundChange Transaction::first_change(const Key& first, const Key& last) const {
  FoundChange nearest;
  for (const Layer& layer : layers()) {
    const auto found = layer.changes->lower_bound(first);
    if (found == layer.changes->end() || found->first > last) continue;
    if (nearest.entry == nullptr || found->first < nearest.entry->first) {
      nearest = {&*found, layer.batch};
    }
  }
  return nearest;
}

std::optional<std::string_view> Transaction::get_before_own(const Key& key) {
  for (const auto* batch : {&deferred_.open(), &deferred_.closed()}) {
    if (const auto found = batch->changes.find(key); found != batch->changes.end()) {
      follow(batch->number);
      return found->second.value;
    }
  }
  if (const auto found = active_.find(key); found != active_.end()) return found->second.value;
  return get_checkpointed(key);
}

// Returns the value that the key has in the tree, or will have when the checkpoint under way is
// done.
std::optional<std::string_view> Transaction::get_checkpointed(const Key& key) {
  if (const auto found = frozen_.find(key); found != frozen_.end()) return found->second.value;
  if (interrupted()) return std::nullopt;
  const std::optional<Record> stored = tree_.seek(key, key, missing_);
  return stored ? std::optional(stored->value) : std::nullopt;
}

Growth Transaction::growth() {
  Growth growth = Growth::none;
  int64_t net_bytes = 0;
  for (const auto& [key, change] : own_) {
    const int64_t added = bytes_in_tree(change.value) - bytes_in_tree(get_before_own(key));
    if (added > 0) growth = Growth::shifted;
    if (!is_prepaid(key.kind)) net_bytes += added;
  }
  return net_bytes > 0 ? Growth::net : growth;
}

uint64_t Transaction::nodes_to_merge() {
  return interrupted() ? 0 : tree_.nodes_to_merge(own_, missing_);
}

Error damaged_record(const Key& key) {
  return {Errc::corrupt, fmt::format("metadata record ({}, {}, {}) is damaged; run fsck.mostfs",
                                     key.object, raw(key.kind), key.offset)};
}

}  // namespace mostfs
