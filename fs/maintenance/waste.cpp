#include "fs/maintenance/waste.h"

#include <queue>

namespace mostfs {
namespace {

constexpr uint32_t kExtentsSurveyedPerTurn = 4096;
constexpr size_t kMostExtentsInBatch = 32'768;

struct ExtentRoom {
  uint32_t free_blocks;
  ExtentId extent;

  auto operator<=>(const ExtentRoom&) const = default;
};

// An extent without any data is left out. It is either new, or about to be destroyed.
Task<> survey_extents(VolumeParts parts, CompactionScope scope,
                      const std::function<void(PoolId, ExtentRoom)>& visit) {
  const Locator& locator = parts.placement.locator();
  for (uint32_t id = 0; id < locator.id_limit(); ++id) {
    if ((id + 1) % kExtentsSurveyedPerTurn == 0) co_await parts.scheduler.yield();
    const ExtentId extent{id};
    const uint32_t free_blocks = parts.allocator.ledger().free_in(extent);
    if (free_blocks < scope.least_free_blocks || free_blocks == kBlocksPerExtent) continue;
    const PoolId pool = parts.allocator.pool_of(extent);
    if (!scope.with_mirrored && !locator.is_only_on(extent, pool.tier)) continue;
    if (!scope.with_claimed && parts.allocator.is_claimed(extent)) continue;
    visit(pool, {free_blocks, extent});
  }
}

}  // namespace

Task<std::vector<PoolWaste>> measure_waste(VolumeParts parts, CompactionScope scope) {
  std::vector<PoolWaste> pools;
  for (const Pin pin : kPins) {
    for (const Tier tier : kTiers) pools.push_back({.pool = {pin, tier}});
  }
  const std::function<void(PoolId, ExtentRoom)> add = [&](PoolId pool, ExtentRoom room) {
    PoolWaste& waste = *std::ranges::find(pools, pool, &PoolWaste::pool);
    waste.blocks += room.free_blocks;
    if (parts.allocator.is_claimed(room.extent)) waste.claimed_blocks += room.free_blocks;
  };
  co_await survey_extents(parts, scope, add);
  std::ranges::stable_sort(pools, std::greater(), &PoolWaste::blocks);
  co_return pools;
}

// If some extents have n times 2 MiB free between them, any n of them fit into the others.
Task<CompactionBatch> choose_batch(VolumeParts parts, CompactionScope scope, PoolId pool,
                                   size_t most_sources) {
  std::priority_queue<ExtentRoom, std::vector<ExtentRoom>, std::greater<>> roomiest;
  const std::function<void(PoolId, ExtentRoom)> offer = [&](PoolId found_in, ExtentRoom room) {
    if (found_in == pool) roomiest.push(room);
    if (roomiest.size() > kMostExtentsInBatch) roomiest.pop();
  };
  co_await survey_extents(parts, scope, offer);

  CompactionBatch batch{.pool = pool};
  uint64_t free_blocks = 0;
  for (; !roomiest.empty(); roomiest.pop()) {
    batch.receivers.push_back(roomiest.top().extent);
    free_blocks += roomiest.top().free_blocks;
  }
  while (batch.sources.size() < std::min<uint64_t>(most_sources, free_blocks / kBlocksPerExtent)) {
    batch.sources.push_back(batch.receivers.back());
    batch.receivers.pop_back();
  }
  co_return batch;
}

}  // namespace mostfs
