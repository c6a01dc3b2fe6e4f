#include "mkfs/fsck/draft.h"

namespace mostfs {

Task<Status> Draft::scan(KindSet kinds, Visitor visit, ShareDone progress) {
  absorb_corrections();
  const Visitor filter = [&](const Record& record) {
    if ((kinds & kind_bit(record.key.kind)) != 0) visit(record);
  };
  const size_t leaves = tree_.leaves.size();
  auto next = changes_.cbegin();
  for (size_t start = 0; start < leaves; start += kNodesPerBatch) {
    std::vector<std::optional<Node>> batch(std::min(kNodesPerBatch, leaves - start));
    TaskGroup reads(scheduler_);
    for (size_t i = 0; i < batch.size(); ++i) {
      if ((tree_.leaves[start + i].kinds & kinds) != 0) reads.spawn(load(start + i, batch[i]));
    }
    CO_TRY(co_await reads.join());
    for (size_t i = 0; i < batch.size(); ++i) merge(batch[i], end_of(start + i), next, filter);
    progress(static_cast<double>(start + batch.size()) / static_cast<double>(leaves));
  }
  merge(std::nullopt, std::nullopt, next, filter);
  co_return success();
}

Task<Result<std::optional<std::string>>> Draft::get(Key key) {
  for (const Changes* layer : {&corrections_, &changes_}) {
    if (const auto found = layer->find(key); found != layer->end()) co_return found->second.value;
  }
  std::optional<std::string> value;
  const auto after = std::ranges::upper_bound(tree_.leaves, key, {}, &SoundLeaf::first);
  if (after == tree_.leaves.begin()) co_return value;
  const auto leaf = static_cast<size_t>(after - tree_.leaves.begin()) - 1;
  if (!cached_ || cached_leaf_ != leaf) {
    CO_TRY(co_await load(leaf, cached_));
    cached_leaf_ = leaf;
  }
  const size_t index = cached_->lower_bound(key);
  if (index < cached_->size() && cached_->key(index) == key) value = cached_->value(index);
  co_return value;
}

bool Draft::may_be_lost(const Key& key) const {
  const auto after = std::ranges::upper_bound(tree_.lost, key, {}, &LostKeys::first);
  if (after == tree_.lost.begin()) return false;
  const std::optional<Key>& end = std::prev(after)->end;
  return (!end || key < *end) && !changes_.contains(key);
}

Task<Result<NodePointer>> Draft::write(SlotMap slots) {
  absorb_corrections();
  NodeSpace space(slots);
  for (const format::Cell& cell : tree_.cells) {
    if (!space.mark_used(cell).ok())
      co_return Error(Errc::corrupt, "two tree nodes are in one place");
  }
  NodeCache cache(scheduler_, devices_, format::kNodeBytes);
  TreeBuilder builder(scheduler_, cache, space);
  const Status fed = co_await feed(builder);
  const Result<NodePointer> root = co_await builder.finish();
  CO_TRY(fed);
  co_return root;
}

void Draft::absorb_corrections() {
  for (auto& [key, change] : corrections_) changes_[key] = std::move(change);
  corrections_.clear();
}

Task<Status> Draft::load(size_t leaf, std::optional<Node>& into) {
  const NodePointer pointer = tree_.leaves[leaf].pointer;
  Result<Node> node = co_await read_node_copy(devices_, pointer, 0);
  if (!node.ok()) node = co_await read_node_copy(devices_, pointer, 1);
  CO_TRY_ASSIGN(into, std::move(node));
  co_return success();
}

std::optional<Key> Draft::end_of(size_t leaf) const {
  if (leaf + 1 == tree_.leaves.size()) return std::nullopt;
  return tree_.leaves[leaf + 1].first;
}

bool Draft::is_before(NextChange change, const std::optional<Key>& end) const {
  return change != changes_.end() && (!end || change->first < *end);
}

// Visits a leaf's records together with the changes from `next` to `end`.
void Draft::merge(const std::optional<Node>& leaf, const std::optional<Key>& end, NextChange& next,
                  const Visitor& visit) const {
  const auto visit_changes_before = [&](const std::optional<Key>& bound) {
    for (; is_before(next, bound); ++next) {
      if (next->second.value) visit({next->first, *next->second.value});
    }
  };
  for (size_t i = 0; leaf && i < leaf->size(); ++i) {
    const Key key = leaf->key(i);
    visit_changes_before(key);
    if (next == changes_.end() || next->first != key) visit({key, leaf->value(i)});
  }
  visit_changes_before(end);
}

Task<Status> Draft::feed(TreeBuilder& builder) {
  Status added;
  const Visitor add = [&](const Record& record) {
    if (added.ok()) added = builder.add(record.key, record.value);
  };
  auto next = changes_.cbegin();
  for (size_t i = 0; i < tree_.leaves.size() && added.ok(); ++i) {
    const SoundLeaf& leaf = tree_.leaves[i];
    if (leaf.has_both_copies && !is_before(next, end_of(i))) {
      CO_TRY_ASSIGN(const auto subtree, builder.add_subtree(leaf.first, leaf.pointer));
      if (subtree == TreeBuilder::Subtree::added) continue;
    }
    std::optional<Node> node;
    CO_TRY(co_await load(i, node));
    merge(node, end_of(i), next, add);
    co_await builder.catch_up();
  }
  merge(std::nullopt, std::nullopt, next, add);
  co_return added;
}

}  // namespace mostfs
