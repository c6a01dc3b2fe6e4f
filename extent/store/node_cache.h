// The NodeCache reads and writes both copies of tree nodes, and keeps the most recently used nodes
// in memory.
#pragma once

#include <boost/intrusive/list.hpp>
#include <memory>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "extent/device/device_pair.h"
#include "extent/space/node_space.h"
#include "extent/store/node.h"

namespace mostfs {

// A node stays in the cache for as long as somebody holds one of these.
using PinnedNode = std::shared_ptr<const Node>;

// Reads and checks one copy of a node.
Task<Result<Node>> read_node_copy(DevicePair& devices, NodePointer pointer, size_t copy);

class NodeCache {
 public:
  NodeCache(Scheduler& scheduler, DevicePair& devices, uint64_t limit_bytes)
      : devices_(devices), limit_bytes_(limit_bytes), loaded_(scheduler) {}

  // Returns null if the node is not in memory. Otherwise it stays there at least until the caller
  // next waits.
  const Node* find(const NodePointer& pointer);

  // If the first copy is bad it reads the second, and then rewrites the first if that is allowed.
  // The node must stay in the tree until this returns.
  Task<Result<PinnedNode>> load(NodePointer pointer);

  // This is like load(), for a node that a checkpoint may replace at any time. If it returns null,
  // the caller has to start again from the root.
  Task<Result<PinnedNode>> try_load(NodePointer pointer);

  // Allows repairs, and makes those that were found to be needed before.
  Task<> start_repairing();

  // Writes both copies of a new node, and keeps it.
  Task<Status> store(NodePointer pointer, Node node);

  // Drops a node that has left the tree. The node's cells may be used again afterwards.
  Task<> forget(NodePointer pointer);

  void set_limit(uint64_t limit_bytes) { limit_bytes_ = limit_bytes; }

 private:
  struct Cached : boost::intrusive::list_base_hook<
                      boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
    uint64_t id = 0;
    PinnedNode node;
  };

  static uint64_t id_of(const NodePointer& pointer);
  Task<Result<Node>> read(NodePointer pointer);
  PinnedNode insert(const NodePointer& pointer, Node node);
  void evict();

  DevicePair& devices_;
  uint64_t limit_bytes_;
  bool may_repair_ = false;
  std::vector<NodePointer> awaiting_repair_;
  std::unordered_map<uint64_t, Cached> nodes_;
  boost::intrusive::list<Cached, boost::intrusive::constant_time_size<false>> oldest_first_;
  std::unordered_set<uint64_t> loading_;
  Signal loaded_;
};

}  // namespace mostfs
