// The part of SpaceCheck that concerns packed copies.
#include "extent/format/codec.h"
#include "extent/packed/packed_record.h"
#include "mkfs/fsck/space_check.h"

namespace mostfs {

// A clean subpage that has to be given up is no loss, since its home is valid.
void SpaceCheck::check_packed(const Record& record) {
  std::optional<PackedRecord> group = PackedRecord::decode(record);
  const uint64_t id = record.key.offset / format::kGroupsPerExtent;
  const Extent* const extent = find(id);
  if (!group || extent == nullptr || !extent->may_be_packed) {
    problems_.add(Fault::packed_record,
                  "a record of the packed copy of extent {} is malformed or out of place", id);
    if (extent != nullptr && extent->may_be_packed) give_up_packed(record, *extent);
    return draft_.erase(record.key);
  }

  BlockSet misplaced;
  for (const Piece& piece : group->pieces) {
    const bool is_new_slot = pack_space_.used_in(piece.slot).empty();
    const bool fits = pack_space_.mark_used(piece).ok() &&
                      (!is_new_slot || data_slots_.mark_used(Tier::performance, piece.slot).ok());
    if (!fits) misplaced |= BlockSet(piece.blocks);
  }
  if (misplaced.empty()) return;
  problems_.add(Fault::packed_place,
                "{} packed subpages of extent {} are in places that are taken or do not exist",
                misplaced.count(), id);
  lost_[group->extent] |= misplaced & group->dirty;
  group->cut(misplaced);
  group->pieces.empty() ? draft_.erase(record.key) : draft_.put(record.key, group->encode());
}

void SpaceCheck::give_up_packed(const Record& record, const Extent& extent) {
  std::string_view value = record.value;
  if (const auto header = format::take<format::Packed>(value)) {
    format::Bitmap dirty{};
    dirty[record.key.offset % format::kGroupsPerExtent] = header->dirty;
    lost_[extent.id] |= BlockSet(dirty);
  } else {
    headless_.insert(record.key);
  }
}

// A volume without the feature had no packed copies that a lost node could have held.
BlockSet SpaceCheck::in_doubt(const ExtentRange& range) {
  BlockSet blocks;
  for (uint32_t group = range.blocks.first / format::kSubpagesPerGroup;
       group * format::kSubpagesPerGroup < range.blocks.end(); ++group) {
    const PackedRecord record{range.extent, group};
    const Key key = record.key();
    if (headless_.contains(key) || (has_packed_feature_ && draft_.may_be_lost(key))) {
      blocks |= record.subpages();
    }
  }
  if (blocks.empty()) return blocks;
  const Extent* const extent = find(raw(range.extent));
  return extent != nullptr && extent->may_be_packed ? blocks & BlockSet(range.blocks) : BlockSet();
}

}  // namespace mostfs
