#include "mkfs/fsck/space_check.h"

#include "extent/format/features.h"
#include "extent/space/block_ledger.h"

namespace mostfs {

SpaceCheck::SpaceCheck(Draft& draft, Problems& problems, const Superblock& superblock,
                       std::span<const format::Cell> nodes)
    : draft_(draft),
      problems_(problems),
      all_slots_(superblock),
      data_slots_(superblock),
      has_packed_feature_(format::kPackedFeature.is_in(superblock)) {
  for (const format::Cell& cell : nodes) {
    [[maybe_unused]] const bool is_first_in_its_slot =
        all_slots_.mark_used(tier_of(cell), Slot{cell.slot.value()}).ok();
  }
}

void SpaceCheck::check_extent(const Record& record) {
  std::optional<ExtentRecord> extent = ExtentRecord::decode(record.value);
  if (!extent || record.key.offset >= all_slots_.usable()) {
    problems_.add(Fault::extent_record, "the record of extent {} is malformed", record.key.offset);
    return draft_.erase(record.key);
  }

  const auto id = static_cast<ExtentId>(record.key.offset);
  for (const Tier tier : kTiers) {
    const Slot slot = extent->slots[tier];
    if (slot == Slot::none) continue;
    if (all_slots_.mark_used(tier, slot).ok() && data_slots_.mark_used(tier, slot).ok()) continue;
    problems_.add(Fault::extent_slot,
                  "extent {} is in slot {} of the {} device, which is taken or does not exist",
                  raw(id), raw(slot), name(tier));
    if (!extent->validity) return draft_.erase(record.key);
    lost_[id] = ~(*extent->validity)[other(tier)];
    extent->slots[tier] = Slot::none;
    extent->validity.reset();
    draft_.put(record.key, extent->encode());
  }
  extents_.push_back({id, extent->slots.performance == Slot::none});
}

BlockSet SpaceCheck::take(const ExtentRange& range) {
  Extent* extent = find(raw(range.extent));
  if (extent == nullptr) return {};
  BlockSet blocks = BlockSet(range.blocks) - extent->in_runs;
  if (const auto lost = lost_.find(range.extent); lost != lost_.end()) blocks -= lost->second;
  extent->in_runs |= blocks;
  used_blocks_ += blocks.count();
  return blocks;
}

Task<Status> SpaceCheck::check_bitmaps() {
  const Draft::Visitor visit = [this](const Record& record) { check_bitmap(record); };
  const ShareDone too_quick_to_show = [](double) {};
  CO_TRY(co_await draft_.scan(kind_bit(Kind::blocks), visit, too_quick_to_show));
  for (const Extent& extent : extents_) {
    if (!extent.has_bitmap && !extent.in_runs.empty()) correct_bitmap(extent);
  }
  co_return success();
}

SpaceCheck::Extent* SpaceCheck::find(uint64_t id) {
  const auto id_of = [](const Extent& extent) { return uint64_t{raw(extent.id)}; };
  const auto found = std::ranges::lower_bound(extents_, id, {}, id_of);
  return found != extents_.end() && id_of(*found) == id ? &*found : nullptr;
}

void SpaceCheck::check_bitmap(const Record& record) {
  Extent* extent = find(record.key.offset);
  if (extent == nullptr) {
    problems_.add(Fault::block_bitmap, "extent {} has a block bitmap, but does not exist",
                  record.key.offset);
    return draft_.erase(record.key);
  }
  extent->has_bitmap = true;
  if (extent->in_runs.empty() || decode_used_blocks(record.value) != extent->in_runs) {
    correct_bitmap(*extent);
  }
}

void SpaceCheck::correct_bitmap(const Extent& extent) {
  problems_.add(Fault::block_bitmap,
                "the bitmap of extent {} is not that of the {} blocks that files have there",
                raw(extent.id), extent.in_runs.count());
  const Key key = volume_key(Kind::blocks, raw(extent.id));
  if (extent.in_runs.empty()) return draft_.erase(key);
  draft_.put(key, encode_used_blocks(extent.in_runs));
}

}  // namespace mostfs
