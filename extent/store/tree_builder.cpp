#include "extent/store/tree_builder.h"

#include <algorithm>
#include <vector>

#include "extent/format/codec.h"

namespace mostfs {

Status TreeBuilder::add(const Key& key, std::string_view value) {
  TRY(check_order(key));
  return push(0, key, value);
}

Result<TreeBuilder::Subtree> TreeBuilder::add_subtree(const Key& first_key,
                                                      const NodePointer& subtree) {
  for (uint8_t level = 0; level <= subtree.level; ++level) {
    const size_t bytes = levels_[level].bytes;
    if (bytes > 0 && bytes < Node::kCapacityBytes / 4) return Subtree::declined;
    TRY(drain(level));
  }
  TRY(check_order(first_key));
  TRY(push(subtree.level + 1, first_key, format::encode(subtree)));
  return Subtree::added;
}

Task<Result<NodePointer>> TreeBuilder::finish() {
  const Result<NodePointer> root = close_levels();
  CO_TRY(co_await writes_.join());
  co_return root;
}

Status TreeBuilder::check_order(const Key& key) {
  if (last_key_ && key <= *last_key_)
    return Error(Errc::corrupt, "the tree's keys are out of order");
  last_key_ = key;
  return success();
}

Status TreeBuilder::push(uint8_t level, const Key& key, std::string_view value) {
  Level& waiting = levels_[level];
  waiting.items.emplace_back(key, value);
  waiting.bytes += Node::bytes_for(value);
  if (waiting.bytes <= 2 * Node::kCapacityBytes) return success();
  return emit_node(level, Node::kCapacityBytes);
}

Status TreeBuilder::drain(uint8_t level) {
  for (const Level& waiting = levels_[level]; waiting.bytes > 0;) {
    const size_t nodes = divide_up(waiting.bytes, Node::kCapacityBytes);
    TRY(emit_node(level, divide_up(waiting.bytes, nodes)));
  }
  return success();
}

Status TreeBuilder::emit_node(uint8_t level, size_t target_bytes) {
  if (level > format::kMaxTreeLevel) return Error(Errc::corrupt, "the tree is too deep");
  const std::optional<NodeCells> cells = space_.allocate();
  if (!cells) return Error(Errc::no_space, "there is no room for metadata");

  Level& waiting = levels_[level];
  std::vector<Record> records;
  size_t bytes = 0;
  for (const auto& [key, value] : waiting.items) {
    if (bytes >= target_bytes || bytes + Node::bytes_for(value) > Node::kCapacityBytes) break;
    records.push_back({key, value});
    bytes += Node::bytes_for(value);
  }
  Node node = Node::build(level, records);
  const Key first_key = node.key(0);
  const NodePointer pointer{*cells, level, node.checksum()};
  waiting.items.erase(waiting.items.begin(), waiting.items.begin() + std::ssize(records));
  waiting.bytes -= bytes;

  created_.push_back(pointer);
  writes_.spawn(cache_.store(pointer, std::move(node)));
  return push(level + 1, first_key, format::encode(pointer));
}

// Writes out what is waiting on each level, from the leaves up, until only the pointer to the root
// is left.
Result<NodePointer> TreeBuilder::close_levels() {
  for (uint8_t level = 0;; ++level) {
    const auto& items = levels_[level].items;
    const bool is_top = std::all_of(levels_.begin() + level + 1, levels_.end(),
                                    [](const Level& above) { return above.items.empty(); });
    if (is_top && items.empty()) return NodePointer{};
    if (is_top && level > 0 && items.size() == 1) {
      return *format::decode<NodePointer>(items.front().second);
    }
    TRY(drain(level));
  }
}

}  // namespace mostfs
