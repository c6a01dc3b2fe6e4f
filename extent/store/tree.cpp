#include "extent/store/tree.h"

#include "extent/store/tree_builder.h"

namespace mostfs {
namespace {

// Walks the old tree and the changes together, in key order, and feeds a TreeBuilder.
class TreeMerge {
 public:
  TreeMerge(Scheduler& scheduler, NodeCache& cache, TreeBuilder& builder, const Changes& changes)
      : scheduler_(scheduler), cache_(cache), builder_(builder), changes_(changes) {}

  Task<Status> run(NodePointer root) {
    if (!is_empty_tree(root)) CO_TRY(co_await rewrite(root, std::nullopt));
    co_return co_await add_changes_before(std::nullopt);
  }

  std::vector<NodePointer> replaced;

 private:
  using Bound = std::optional<Key>;  // An empty bound lies beyond every key.

  bool has_change_before(const Bound& end) const {
    return next_ != changes_.end() && (!end || next_->first < *end);
  }

  Task<Status> rewrite(NodePointer pointer, Bound end) {
    CO_TRY_ASSIGN(const PinnedNode node, co_await cache_.load(pointer));
    replaced.push_back(pointer);
    co_await scheduler_.yield();
    if (node->level() == 0) co_return co_await rewrite_leaf(*node, end);

    for (size_t i = 0; i < node->size(); ++i) {
      const Bound child_end = i + 1 < node->size() ? node->key(i + 1) : end;
      if (!has_change_before(child_end)) {
        CO_TRY_ASSIGN(const auto subtree, builder_.add_subtree(node->key(i), node->child(i)));
        if (subtree == TreeBuilder::Subtree::added) continue;
      }
      CO_TRY(co_await rewrite(node->child(i), child_end));
    }
    co_return success();
  }

  Task<Status> rewrite_leaf(const Node& leaf, Bound end) {
    for (size_t i = 0; i < leaf.size(); ++i) {
      const Key key = leaf.key(i);
      if (has_change_before(key)) CO_TRY(co_await add_changes_before(key));
      if (next_ == changes_.end() || next_->first != key) CO_TRY(builder_.add(key, leaf.value(i)));
    }
    co_await builder_.catch_up();
    co_return co_await add_changes_before(end);
  }

  Task<Status> add_changes_before(Bound end) {
    for (; has_change_before(end); ++next_) {
      if (next_->second.value) CO_TRY(builder_.add(next_->first, *next_->second.value));
      if (builder_.is_behind()) co_await builder_.catch_up();
    }
    co_return success();
  }

  Scheduler& scheduler_;
  NodeCache& cache_;
  TreeBuilder& builder_;
  const Changes& changes_;
  Changes::const_iterator next_ = changes_.begin();
};

}  // namespace

Task<Status> Tree::mark_nodes() {
  if (is_empty_tree(root_)) co_return success();
  co_return co_await mark_subtree(root_);
}

std::optional<Record> Tree::seek(Key first, const Key& last,
                                 std::optional<NodePointer>& missing) const {
  if (is_empty_tree(root_)) return std::nullopt;
  for (;;) {
    std::optional<Key> next_leaf;
    NodePointer pointer = root_;
    const Node* node = cache_.find(pointer);
    for (; node != nullptr && node->level() > 0; node = cache_.find(pointer)) {
      const size_t after = std::max<size_t>(node->upper_bound(first), 1);
      if (after < node->size()) next_leaf = node->key(after);
      pointer = node->child(after - 1);
    }
    if (node == nullptr) {
      missing = pointer;
      return std::nullopt;
    }
    if (const size_t index = node->lower_bound(first); index < node->size()) {
      if (node->key(index) > last) return std::nullopt;
      return Record{node->key(index), node->value(index)};
    }
    if (!next_leaf || *next_leaf > last) return std::nullopt;
    first = *next_leaf;
  }
}

Task<Result<Leaf>> Tree::leaf_for(Key key) {
  Leaf leaf;
  for (NodePointer pointer = root_;;) {
    CO_TRY_ASSIGN(leaf.node, co_await cache_.load(pointer));
    if (leaf.node->level() == 0) co_return leaf;
    const size_t after = std::max<size_t>(leaf.node->upper_bound(key), 1);
    if (after < leaf.node->size()) leaf.next = leaf.node->key(after);
    pointer = leaf.node->child(after - 1);
  }
}

Task<Result<TreeUpdate>> Tree::merge(const Changes& changes) {
  if (changes.empty()) co_return TreeUpdate{root_, {}};
  TreeBuilder builder(scheduler_, cache_, space_);
  TreeMerge walk(scheduler_, cache_, builder, changes);
  const Status walked = co_await walk.run(root_);
  const Result<NodePointer> root = co_await builder.finish();
  if (!walked.ok() || !root.ok()) co_await release(builder.created());
  CO_TRY(walked);
  CO_TRY(root);
  co_return TreeUpdate{*root, std::move(walk.replaced), builder.created()};
}

Task<> Tree::switch_to(TreeUpdate update) {
  root_ = update.root;
  co_await release(update.replaced);
}

Task<> Tree::abandon(TreeUpdate update) {
  co_await release(update.created);
}

Task<Status> Tree::rehearse(const Changes& changes) {
  CO_TRY_ASSIGN(TreeUpdate update, co_await merge(changes));
  co_await abandon(std::move(update));
  co_return success();
}

// Each key can touch a node on every level.
uint64_t Tree::nodes_to_merge(uint64_t keys, uint64_t value_bytes) const {
  return nodes_to_rewrite(std::min(keys * levels(), space_.nodes()), keys, value_bytes);
}

// The keys come in order, so a node that was counted is the last one counted on its level.
uint64_t Tree::nodes_to_merge(const Changes& changes, std::optional<NodePointer>& missing) const {
  std::array<std::optional<Key>, format::kMaxTreeLevel> last_counted;
  uint64_t touched = 1;
  uint64_t value_bytes = 0;
  for (const auto& [key, change] : changes) {
    value_bytes += change.value_bytes();
    for (NodePointer pointer = root_; pointer.level > 0;) {
      const Node* const node = cache_.find(pointer);
      if (node == nullptr) {
        missing = pointer;
        return 0;
      }
      const size_t index = std::max<size_t>(node->upper_bound(key), 1) - 1;
      pointer = node->child(index);
      const Key child = node->key(index);
      if (std::exchange(last_counted[pointer.level], child) != child) ++touched;
    }
  }
  return nodes_to_rewrite(touched, changes.size(), value_bytes);
}

// Each node that is touched can split, and new nodes are at least half full.
uint64_t Tree::nodes_to_rewrite(uint64_t touched_nodes, uint64_t keys, uint64_t value_bytes) const {
  const uint64_t added = (keys * sizeof(format::NodeItem) + value_bytes) / Node::kCapacityBytes;
  return 2 * (touched_nodes + added + levels());
}

Task<> Tree::release(std::span<const NodePointer> nodes) {
  for (const NodePointer& pointer : nodes) {
    co_await cache_.forget(pointer);
    space_.release(pointer.copies);
  }
}

Task<Status> Tree::mark_subtree(NodePointer pointer) {
  if (!space_.mark_used(pointer.copies).ok()) {
    co_return Error(Errc::corrupt, "a tree node is in an impossible place; run fsck.mostfs");
  }
  if (pointer.level == 0) co_return success();
  CO_TRY_ASSIGN(const PinnedNode node, co_await cache_.load(pointer));
  for (size_t i = 0; i < node->size(); ++i) CO_TRY(co_await mark_subtree(node->child(i)));
  co_return success();
}

}  // namespace mostfs
