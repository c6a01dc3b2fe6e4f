#include "extent/scrub/metadata_scrub.h"

#include <fmt/core.h>

#include "extent/runtime/log.h"
#include "extent/store/superblock_pair.h"

namespace mostfs {
namespace {

// Checkpoints wait for no more than this many nodes to be read.
constexpr uint32_t kNodesPerTurn = 64;

class MetadataScrub {
 public:
  MetadataScrub(Store& store, Progress& progress, Faults& faults)
      : store_(store), devices_(store.devices()), progress_(progress), faults_(faults) {}

  Task<Status> check_superblocks() {
    uint64_t bad = 0;
    for (const Tier tier : kTiers) {
      if (devices_.is_missing(tier)) continue;
      for (const DeviceOffset offset : format::kSuperblockOffsets) {
        const Status status = co_await check_superblock(tier, offset);
        if (status.ok()) continue;
        log(Severity::warning, "scrub: " + status.error().message());
        ++bad;
      }
    }
    const bool repair = bad > 0 && store_.is_writable();
    for (size_t i = 0; repair && i < format::kSuperblockOffsets.size(); ++i) {
      CO_TRY(co_await store_.publish(store_.superblock()));
    }
    (repair ? faults_.repaired : faults_.unrepaired) += bad;
    co_return success();
  }

  // The tree is checked in turns, and a checkpoint may replace it between two of them. So the place
  // to go on from is a key.
  bool has_more_nodes() const { return next_.has_value(); }
  Task<Status> check_some_nodes() {
    const Key from = *std::exchange(next_, std::nullopt);
    leaves_left_ = kNodesPerTurn;
    const NodePointer root = store_.superblock().root;
    if (!is_empty_tree(root)) co_await check_subtree(root, Key(), from);
    co_return success();
  }

 private:
  enum class Visit { first, repeated };

  Task<Status> check_superblock(Tier tier, DeviceOffset offset) {
    const Result<Superblock> found = co_await read_superblock(devices_, tier, offset);
    if (found.ok() && found->uuid == store_.superblock().uuid) co_return success();
    co_return Error(Errc::corrupt, fmt::format("{}: the superblock at byte {} is damaged",
                                               devices_.device(tier).path(), raw(offset)));
  }

  // A node that starts before `from` is on the way to it, and was counted on an earlier turn.
  Task<> check_subtree(NodePointer pointer, Key start, Key from) {
    const Visit visit = start >= from ? Visit::first : Visit::repeated;
    const std::optional<Node> node = co_await check_node(pointer, visit);
    if (pointer.level == 0) --leaves_left_;
    if (pointer.level == 0 || !node) co_return;
    for (size_t i = std::max<size_t>(node->upper_bound(from), 1) - 1; i < node->size(); ++i) {
      if (leaves_left_ == 0) next_ = node->key(i);
      if (!next_) co_await check_subtree(node->child(i), node->key(i), from);
      if (next_) break;
    }
  }

  Task<std::optional<Node>> check_node(NodePointer pointer, Visit visit) {
    std::optional<Node> good;
    std::vector<std::pair<format::Cell, Error>> bad;
    for (size_t copy = 0; copy < pointer.copies.size(); ++copy) {
      Result<Node> node = co_await read_node_copy(devices_, pointer, copy);
      if (node.ok()) good = std::move(*node);
      if (!node.ok()) bad.emplace_back(pointer.copies[copy], node.error());
    }
    if (visit == Visit::repeated) co_return good;

    progress_.done_bytes += format::kNodeBytes;
    for (const auto& fault : bad) {
      const format::Cell cell = fault.first;
      if (good && devices_.is_missing(tier_of(cell))) continue;
      Status repair = fault.second;
      if (good && store_.is_writable()) repair = co_await rewrite(cell, *good);
      ++(repair.ok() ? faults_.repaired : faults_.unrepaired);
      log(Severity::warning, fmt::format("scrub: {}; {}", fault.second.message(),
                                         repair.ok() ? "rewritten" : "not repaired"));
    }
    if (!good) store_.mark_damaged();
    co_return good;
  }

  Task<Status> rewrite(format::Cell cell, const Node& node) {
    const Status written =
        co_await devices_.write(tier_of(cell), offset_of(cell), node.bytes(), Traffic::metadata);
    store_.flush_in_time(devices_.mark(tier_of(cell)));
    co_return written;
  }

  Store& store_;
  DevicePair& devices_;
  Progress& progress_;
  Faults& faults_;
  std::optional<Key> next_ = Key();
  uint32_t leaves_left_ = 0;
};

}  // namespace

Task<Status> scrub_metadata(Store& store, Progress& progress, Faults& faults) {
  [[maybe_unused]] const Status fails_if_not_writable = co_await store.checkpoint_now();
  MetadataScrub scrub(store, progress, faults);
  const std::function<Task<Status>()> superblocks = [&] { return scrub.check_superblocks(); };
  const std::function<Task<Status>()> nodes = [&] { return scrub.check_some_nodes(); };
  CO_TRY(co_await store.between_checkpoints(superblocks));
  while (scrub.has_more_nodes()) {
    CO_TRY(progress.check());
    CO_TRY(co_await store.between_checkpoints(nodes));
  }
  co_return success();
}

}  // namespace mostfs
