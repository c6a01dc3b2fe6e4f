#include "fs/maintenance/tidiness.h"

namespace mostfs {
namespace {

// Only extents that are at least half empty count, so freeing a slot costs at most a slot of
// copying.
constexpr uint32_t kUntidyFreeBlocks = kBlocksPerExtent / 2;

constexpr uint64_t kLeastUntidySlots = 4;

}  // namespace

bool Tidiness::has_settled() {
  const uint64_t blocks = parts_.allocator.wasted_blocks();
  const uint64_t before = std::exchange(waste_seen_blocks_, blocks);
  return std::max(blocks, before) - std::min(blocks, before) <= blocks / 8;
}

Task<std::vector<CompactionTarget>> Tidiness::targets() {
  CompactionScope scope{.least_free_blocks = kUntidyFreeBlocks,
                        .with_mirrored = !should_rest(Tier::capacity)};
  const std::vector<PoolWaste> pools = co_await measure_waste(parts_, scope);
  review_claims(pools);
  scope.with_claimed = claims_are_excessive_;
  const auto slots_of = [&](const PoolWaste& waste) {
    return (waste.blocks - (scope.with_claimed ? 0 : waste.claimed_blocks)) / kBlocksPerExtent;
  };
  PerTier<uint64_t> wasted_slots;
  for (const PoolWaste& waste : pools) wasted_slots[waste.pool.tier] += slots_of(waste);
  for (const Tier tier : kTiers) review_device(tier, wasted_slots[tier]);

  std::vector<CompactionTarget> targets;
  for (const PoolWaste& waste : pools) {
    const Tier tier = waste.pool.tier;
    if (slots_of(waste) > 0 && is_untidy_[tier] && !should_rest(tier)) {
      targets.push_back({waste.pool, scope});
    }
  }
  if (targets.empty()) claims_are_excessive_ = false;
  co_return targets;
}

// A volume that is nearly out of slots does wake the disk, or its callers would soon have to wait.
bool Tidiness::should_rest(Tier tier) const {
  if (spare_slots() < parts_.store.slots().usable() / 16) return false;
  return tier == Tier::capacity ? parts_.store.devices().is_resting(Tier::capacity)
                                : parts_.store.should_rest();
}

// Second copies are given up when their slots are needed.
uint64_t Tidiness::spare_slots() const {
  return parts_.store.slots().free_for_data() + parts_.placement.locator().mirrored_count();
}

// A download that fills its own extents ends up in order, which compaction would spoil. So claims
// are respected until they hold two thirds of the free space.
void Tidiness::review_claims(const std::vector<PoolWaste>& pools) {
  uint64_t claimed_blocks = 0;
  for (const PoolWaste& waste : pools) claimed_blocks += waste.claimed_blocks;
  if (claimed_blocks / kBlocksPerExtent > 2 * spare_slots()) claims_are_excessive_ = true;
}

void Tidiness::review_device(Tier tier, uint64_t wasted_slots) {
  const SlotMap& slots = parts_.store.slots();
  const uint64_t to_start = std::max<uint64_t>(
      {kLeastUntidySlots, slots.usable(tier) / 64, slots.free_for_data(tier) / 4});
  const uint64_t to_go_on = std::max<uint64_t>(1, slots.usable(tier) / 256);
  is_untidy_[tier] = wasted_slots >= (is_untidy_[tier] ? to_go_on : to_start);
}

}  // namespace mostfs
