// The TreeBuilder makes a tree from left to right, out of records and of whole subtrees that exist
// already.
#pragma once

#include <array>
#include <deque>
#include <string>

#include "extent/runtime/task_group.h"
#include "extent/store/node_cache.h"

namespace mostfs {

class TreeBuilder {
 public:
  TreeBuilder(Scheduler& scheduler, NodeCache& cache, NodeSpace& space)
      : cache_(cache), space_(space), writes_(scheduler) {}

  // Keys must rise from call to call.
  Status add(const Key& key, std::string_view value);

  // A subtree is declined if it would leave a nearly empty node before itself. The caller then adds
  // its contents instead.
  enum class Subtree { added, declined };
  Result<Subtree> add_subtree(const Key& first_key, const NodePointer& subtree);

  // Nodes are written as they fill. Catching up keeps their number in flight small.
  bool is_behind() const { return writes_.running() >= kNodesInFlight; }
  Task<> catch_up() { return writes_.wait_until_fewer_than(kNodesInFlight); }

  // Returns the root. It must be called, even after an error.
  Task<Result<NodePointer>> finish();
  const std::vector<NodePointer>& created() const { return created_; }

 private:
  static constexpr size_t kNodesInFlight = 16;

  // A level holds the items that have no node yet. Up to two nodes' worth wait, so that the last
  // two nodes come out equally full.
  struct Level {
    std::deque<std::pair<Key, std::string>> items;
    size_t bytes = 0;
  };

  Status check_order(const Key& key);
  Status push(uint8_t level, const Key& key, std::string_view value);
  Status drain(uint8_t level);
  Status emit_node(uint8_t level, size_t target_bytes);
  Result<NodePointer> close_levels();

  NodeCache& cache_;
  NodeSpace& space_;
  std::array<Level, format::kMaxTreeLevel + 2> levels_;
  std::optional<Key> last_key_;
  std::vector<NodePointer> created_;
  TaskGroup writes_;
};

}  // namespace mostfs
