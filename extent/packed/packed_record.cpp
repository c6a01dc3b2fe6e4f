#include "extent/packed/packed_record.h"

#include <algorithm>

#include "extent/format/codec.h"

namespace mostfs {
namespace {

using format::kGroupsPerExtent;
using format::kSubpagesPerGroup;

BlockSet subpages_in_group(uint32_t group, uint64_t bits) {
  format::Bitmap bitmap{};
  bitmap[group] = bits;
  return BlockSet(bitmap);
}

// Whether one PackedRun can describe both.
bool keep_their_distance(const Piece& earlier, const Piece& later) {
  return later.slot == earlier.slot &&
         later.place == earlier.place + (later.blocks.first - earlier.blocks.first);
}

}  // namespace

std::optional<PackedRecord> PackedRecord::decode(const Record& record) {
  std::string_view value = record.value;
  const auto header = format::take<format::Packed>(value);
  if (!header || record.key.offset / kGroupsPerExtent > UINT32_MAX) return std::nullopt;
  PackedRecord packed{static_cast<ExtentId>(record.key.offset / kGroupsPerExtent),
                      static_cast<uint32_t>(record.key.offset % kGroupsPerExtent)};
  const BlockSet present = subpages_in_group(packed.group, header->present);
  packed.dirty = subpages_in_group(packed.group, header->dirty);

  Pieces runs;
  for (auto run = format::take<format::PackedRun>(value); run;) {
    const auto next = format::take<format::PackedRun>(value);
    const uint32_t end = next ? next->first : kSubpagesPerGroup;
    if (run->first >= end || end > kSubpagesPerGroup) return std::nullopt;
    const BlockRange blocks{packed.group * kSubpagesPerGroup + run->first, end - run->first};
    runs.push_back({blocks, Slot{run->slot.value()}, run->place});
    run = next;
  }
  packed.pieces = clip(runs, present);

  const auto fits = [](const Piece& piece) { return piece.places().end() <= kBlocksPerExtent; };
  const bool is_sound = value.empty() && !present.empty() && present.contains(packed.dirty) &&
                        subpages_of(packed.pieces) == present &&
                        std::ranges::all_of(packed.pieces, fits);
  return is_sound ? std::optional(std::move(packed)) : std::nullopt;
}

std::string PackedRecord::encode() const {
  std::string value(
      format::encode(format::Packed{subpages_of(pieces).bitmap()[group], dirty.bitmap()[group]}));
  const Piece* previous = nullptr;
  for (const Piece& piece : pieces) {
    if (previous == nullptr || !keep_their_distance(*previous, piece)) {
      value += format::encode(
          format::PackedRun{static_cast<uint8_t>(piece.blocks.first % kSubpagesPerGroup),
                            raw(piece.slot), static_cast<uint16_t>(piece.place)});
    }
    previous = &piece;
  }
  return value;
}

Pieces PackedRecord::cut(const BlockSet& unwanted) {
  dirty -= unwanted;
  return clip(std::exchange(pieces, clip(pieces, ~unwanted)), unwanted);
}

void PackedRecord::add(const Pieces& more) {
  std::ranges::copy(clip(more, subpages()), std::back_inserter(pieces));
  std::ranges::sort(pieces, {}, [](const Piece& piece) { return piece.blocks.first; });
}

}  // namespace mostfs
