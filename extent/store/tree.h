// The Tree is a copy-on-write B+tree that holds the metadata as of the last checkpoint. A merge
// writes new nodes beside the old ones, so the old tree stays whole until a superblock names the
// new root.
#pragma once

#include <vector>

#include "extent/store/changes.h"
#include "extent/store/node_cache.h"

namespace mostfs {

// A TreeUpdate is a new tree that shares what it can with the old one. Its nodes are written but
// not flushed.
struct TreeUpdate {
  NodePointer root{};
  std::vector<NodePointer> replaced;
  std::vector<NodePointer> created;
};

struct Leaf {
  PinnedNode node;
  std::optional<Key> next;  // The first key of the next leaf, if there is one.
};

class Tree {
 public:
  Tree(Scheduler& scheduler, NodeCache& cache, NodeSpace& space, const NodePointer& root)
      : scheduler_(scheduler), cache_(cache), space_(space), root_(root) {}

  // Tells the NodeSpace where every node is. It reads the inner nodes only.
  Task<Status> mark_nodes();

  // Returns the first record from `first` to `last`. It never waits: if it needs a node that is not
  // in memory, it sets `missing` and finds nothing.
  std::optional<Record> seek(Key first, const Key& last, std::optional<NodePointer>& missing) const;

  // Returns the leaf in which the key belongs. The tree must not be empty, and must not change
  // meanwhile.
  Task<Result<Leaf>> leaf_for(Key key);

  // Readers see the old tree until switch_to(), which must follow once the new root is durable.
  Task<Result<TreeUpdate>> merge(const Changes& changes);
  Task<> switch_to(TreeUpdate update);
  // Frees the new nodes of an update that no superblock names.
  Task<> abandon(TreeUpdate update);
  // Merges the changes and throws the result away. It fails if merge() would.
  Task<Status> rehearse(const Changes& changes);

  uint64_t levels() const { return root_.level + uint64_t{1}; }
  // Returns an upper bound on the nodes that merge() writes for changes of this size. The tree
  // grows by at most half as many.
  uint64_t nodes_to_merge(uint64_t keys, uint64_t value_bytes) const;
  // Returns a closer bound, by looking where the keys really are. Like seek(), it may set
  // `missing`.
  uint64_t nodes_to_merge(const Changes& changes, std::optional<NodePointer>& missing) const;

 private:
  uint64_t nodes_to_rewrite(uint64_t touched_nodes, uint64_t keys, uint64_t value_bytes) const;
  Task<> release(std::span<const NodePointer> nodes);
  Task<Status> mark_subtree(NodePointer pointer);

  Scheduler& scheduler_;
  NodeCache& cache_;
  NodeSpace& space_;
  NodePointer root_;
};

}  // namespace mostfs
