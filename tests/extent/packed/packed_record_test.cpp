#include <gtest/gtest.h>

#include "extent/format/codec.h"
#include "extent/packed/packed_record.h"
#include "extent/runtime/random.h"

namespace mostfs::testing {
namespace {

// Each subpage of the group is present by chance, and most follow their neighbour.
PackedRecord random_group(Random& random) {
  PackedRecord group{ExtentId{7}, static_cast<uint32_t>(random.below(format::kGroupsPerExtent))};
  Piece next{{group.subpages().span().first, 1}, Slot{5}, 0};
  for (; next.blocks.first < group.subpages().span().end(); ++next.blocks.first, ++next.place) {
    if (random.chance(0.2)) next.slot = Slot{5 + static_cast<uint32_t>(random.below(2))};
    if (random.chance(0.2)) next.place = static_cast<uint32_t>(random.below(400));
    if (!group.pieces.empty() && random.chance(0.3)) continue;
    group.add({next});
    if (random.chance(0.5)) group.dirty.add(next.blocks.first);
  }
  return group;
}

std::vector<DeviceOffset> offsets_of(const Pieces& pieces) {
  std::vector<DeviceOffset> offsets(kBlocksPerExtent);
  for (const Piece& piece : pieces) {
    for (uint32_t i = 0; i < piece.blocks.count; ++i)
      offsets[piece.blocks.first + i] = piece.offset() + i * kBlockBytes;
  }
  return offsets;
}

// An overwrite may have to take subpages away when there is no room for more metadata.
TEST(PackedRecord, KeepsEveryPlaceAndNeverGrowsByLosingSubpages) {
  Random random(1);
  for (int trial = 0; trial < 200; ++trial) {
    PackedRecord group = random_group(random);
    for (size_t bytes = SIZE_MAX; !group.pieces.empty();) {
      const std::string value = group.encode();
      ASSERT_LE(value.size(), std::exchange(bytes, value.size()));
      const PackedRecord decoded = PackedRecord::decode({group.key(), value}).value();
      ASSERT_EQ(offsets_of(decoded.pieces), offsets_of(group.pieces));
      ASSERT_EQ(decoded.dirty, group.dirty);
      const uint32_t first = group.subpages().span().first;
      group.cut(BlockSet(BlockRange{first + static_cast<uint32_t>(random.below(61)), 4}));
    }
  }
}

TEST(PackedRecord, IsRefusedIfMalformed) {
  const auto is_accepted = [](format::Packed header, const std::vector<format::PackedRun>& runs,
                              std::string_view tail = "") {
    std::string value(format::encode(header));
    for (const format::PackedRun& run : runs) value += format::encode(run);
    value += tail;
    return PackedRecord::decode({volume_key(Kind::packed), value}).has_value();
  };
  EXPECT_TRUE(is_accepted({0b110, 0b100}, {{1, 9, 510}}));
  EXPECT_FALSE(is_accepted({0b110, 0b100}, {{1, 9, 511}})) << "past the end of the slot";
  EXPECT_FALSE(is_accepted({0b110, 0b001}, {{1, 9, 0}})) << "dirty and absent";
  EXPECT_FALSE(is_accepted({0b110, 0}, {{2, 9, 0}})) << "present without a place";
  EXPECT_FALSE(is_accepted({0b110, 0}, {{1, 9, 0}, {1, 9, 5}})) << "out of order";
  EXPECT_FALSE(is_accepted({0b110, 0}, {{1, 9, 0}, {64, 9, 5}})) << "outside the group";
  EXPECT_FALSE(is_accepted({0b110, 0}, {{1, 9, 0}}, "x")) << "too long";
  EXPECT_FALSE(is_accepted({0, 0}, {})) << "empty";
}

}  // namespace
}  // namespace mostfs::testing
