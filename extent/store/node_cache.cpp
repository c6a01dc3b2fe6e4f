#include "extent/store/node_cache.h"

#include <fmt/core.h>

#include "extent/runtime/log.h"

namespace mostfs {
namespace {

// This many bad copies are remembered until repairs are allowed. Any others are repaired when they
// are next read.
constexpr size_t kMaxDeferredRepairs = 4096;

}  // namespace

Task<Result<Node>> read_node_copy(DevicePair& devices, NodePointer pointer, size_t copy) {
  const format::Cell cell = pointer.copies[copy];
  if (cell.tier >= kTiers.size()) co_return Error(Errc::corrupt, "a tree node is on no device");
  Buffer buffer(format::kNodeBytes);
  CO_TRY(co_await devices.read(tier_of(cell), offset_of(cell), buffer.bytes(), Traffic::metadata));
  Result<Node> node = Node::parse(std::move(buffer), pointer);
  if (node.ok()) co_return node;
  co_return node.error().within(fmt::format(
      "{}: the tree node at byte {}", devices.device(tier_of(cell)).path(), raw(offset_of(cell))));
}

const Node* NodeCache::find(const NodePointer& pointer) {
  const auto found = nodes_.find(id_of(pointer));
  if (found == nodes_.end()) return nullptr;
  Cached& cached = found->second;
  cached.unlink();
  oldest_first_.push_back(cached);
  return cached.node.get();
}

Task<Result<PinnedNode>> NodeCache::load(NodePointer pointer) {
  for (;;) {
    CO_TRY_ASSIGN(PinnedNode node, co_await try_load(pointer));
    if (node) co_return node;
  }
}

Task<Result<PinnedNode>> NodeCache::try_load(NodePointer pointer) {
  const uint64_t id = id_of(pointer);
  if (loading_.contains(id)) {
    while (loading_.contains(id)) co_await loaded_.wait();
    co_return PinnedNode();
  }
  if (find(pointer) != nullptr) co_return nodes_[id].node;

  loading_.insert(id);
  Result<Node> node = co_await read(pointer);
  loading_.erase(id);
  loaded_.notify_all();
  if (!node.ok()) co_return node.error();
  co_return insert(pointer, std::move(*node));
}

Task<> NodeCache::start_repairing() {
  may_repair_ = true;
  for (const NodePointer& pointer : awaiting_repair_) {
    nodes_.erase(id_of(pointer));
    [[maybe_unused]] const Result<PinnedNode> repaired = co_await load(pointer);
  }
  awaiting_repair_.clear();
}

Task<Status> NodeCache::store(NodePointer pointer, Node node) {
  const PinnedNode pinned = insert(pointer, std::move(node));
  for (const format::Cell& cell : pointer.copies) {
    CO_TRY(co_await devices_.write(tier_of(cell), offset_of(cell), pinned->bytes(),
                                   Traffic::metadata));
  }
  co_return success();
}

Task<> NodeCache::forget(NodePointer pointer) {
  while (loading_.contains(id_of(pointer))) co_await loaded_.wait();
  nodes_.erase(id_of(pointer));
}

uint64_t NodeCache::id_of(const NodePointer& pointer) {
  const format::Cell& cell = pointer.copies[0];
  return uint64_t{cell.slot} << 16 | uint64_t{cell.index} << 8 | cell.tier;
}

Task<Result<Node>> NodeCache::read(NodePointer pointer) {
  const bool first_is_missing =
      pointer.copies[0].tier < kTiers.size() && devices_.is_missing(tier_of(pointer.copies[0]));
  if (first_is_missing) co_return co_await read_node_copy(devices_, pointer, 1);
  Result<Node> first = co_await read_node_copy(devices_, pointer, 0);
  if (first.ok()) co_return first;
  Result<Node> second = co_await read_node_copy(devices_, pointer, 1);
  if (!second.ok()) co_return second.error().within(first.error().message());

  bool rewritten = false;
  if (may_repair_) {
    const format::Cell bad = pointer.copies[0];
    const Status status =
        co_await devices_.write(tier_of(bad), offset_of(bad), second->bytes(), Traffic::metadata);
    rewritten = status.ok();
  } else if (awaiting_repair_.size() < kMaxDeferredRepairs) {
    awaiting_repair_.push_back(pointer);
  }
  log(Severity::warning, first.error().message() + (rewritten ? "; rewritten from its other copy"
                                                              : "; using its other copy"));
  co_return second;
}

PinnedNode NodeCache::insert(const NodePointer& pointer, Node node) {
  evict();
  const auto [position, is_new] = nodes_.try_emplace(id_of(pointer));
  INVARIANT(is_new);
  Cached& cached = position->second;
  cached.id = position->first;
  cached.node = std::make_shared<const Node>(std::move(node));
  oldest_first_.push_back(cached);
  return cached.node;
}

void NodeCache::evict() {
  for (auto next = oldest_first_.begin();
       next != oldest_first_.end() && nodes_.size() * format::kNodeBytes >= limit_bytes_;) {
    const Cached& cached = *next++;
    if (cached.node.use_count() == 1) nodes_.erase(uint64_t{cached.id});
  }
}

}  // namespace mostfs
