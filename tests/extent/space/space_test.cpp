// Slots, and the cells of tree nodes in them.
#include <gtest/gtest.h>

#include <algorithm>

#include "extent/space/node_space.h"
#include "tests/property/property.h"

namespace mostfs::testing {
namespace {

using PlacedSlot = std::pair<Tier, Slot>;

Superblock small_geometry() {
  Superblock superblock{};
  superblock.slot_counts = {8, 12};
  superblock.journal_blocks = format::kMinJournalBytes / kBlockBytes;
  return superblock;
}

template <class T>
T take_one(std::vector<T>& items, size_t choice) {
  std::swap(items[choice % items.size()], items.back());
  const T taken = items.back();
  items.pop_back();
  return taken;
}

TEST(Slots, TheLowestFreeOneIsGivenOutOnceAndTheReserveIsKeptFromData) {
  for_all_histories([](const History& history) {
    SlotMap slots(small_geometry());
    constexpr Tier kTier = Tier::capacity;
    std::set<uint32_t> free = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};
    for (const auto& [action, place, amount] : history) {
      const uint32_t chosen = place % 14;
      if (action < 100) {
        slots.hold_back(kTier, amount % 4);
        const std::optional<Slot> slot = slots.allocate_for_data(kTier);
        ASSERT_EQ(slot.has_value(), free.size() > amount % 4U);
        if (!slot) continue;
        ASSERT_EQ(raw(*slot), free.extract(free.begin()).value());
      } else if (action < 140) {
        ASSERT_EQ(slots.mark_used(kTier, Slot{chosen}).ok(), free.erase(chosen) > 0);
      } else if (chosen >= 1 && chosen <= 11 && free.insert(chosen).second) {
        slots.release(kTier, Slot{chosen});
      }
      ASSERT_EQ(slots.free(kTier), free.size());
    }
  });
}

TEST(NodeCells, NeverShareAPlaceWithEachOtherOrWithDataAndAllComeBack) {
  for_all_histories([](const History& history) {
    SlotMap slots(small_geometry());
    NodeSpace space(slots);
    std::vector<NodeCells> nodes;
    std::vector<PlacedSlot> data;
    std::set<std::pair<Tier, DeviceOffset>> places;
    for (const auto& [action, place, amount] : history) {
      for (int i = 0; action < 110 && i < amount % 100; ++i) {
        const bool has_room = space.room_in_nodes() > 0;
        const std::optional<NodeCells> cells = space.allocate();
        ASSERT_EQ(cells.has_value(), has_room);
        if (!cells) break;
        nodes.push_back(*cells);
        for (const format::Cell& cell : *cells) {
          ASSERT_TRUE(places.emplace(tier_of(cell), offset_of(cell)).second);
          ASSERT_EQ(std::ranges::count(data, PlacedSlot(tier_of(cell), Slot{cell.slot.value()})),
                    0);
        }
      }
      for (int i = 0; action >= 190 && i < amount % 100 && !nodes.empty(); ++i) {
        const NodeCells cells = take_one(nodes, place);
        space.release(cells);
        for (const format::Cell& cell : cells) places.erase({tier_of(cell), offset_of(cell)});
      }
      const Tier tier = kTiers[place % 2];
      if (action >= 110 && action < 160) {
        const std::optional<Slot> slot = slots.allocate_for_data(tier);
        if (!slot) continue;
        data.emplace_back(tier, *slot);
        ASSERT_EQ(places.lower_bound({tier, start_of(*slot)}),
                  places.lower_bound({tier, start_of(*slot) + kExtentBytes}));
      } else if (action >= 160 && action < 190 && !data.empty()) {
        const auto [home, slot] = take_one(data, place);
        slots.release(home, slot);
      }
      ASSERT_EQ(space.nodes(), nodes.size());
    }
    for (const NodeCells& cells : nodes) space.release(cells);
    for (const auto& [tier, slot] : data) slots.release(tier, slot);
    for (const Tier tier : kTiers) EXPECT_EQ(slots.free(tier), slots.usable(tier));
  });
}

// check_not_reformatted() relies on this.
TEST(NodeCells, DataNeverGetsTheLastSlotHoweverManyCellsAreFree) {
  SlotMap slots(small_geometry());
  NodeSpace space(slots);
  std::vector<NodeCells> nodes(4 * format::kCellsPerSlot);
  for (NodeCells& cells : nodes) cells = *space.allocate();
  for (const NodeCells& cells : nodes) {
    if (cells[0].index != 0) space.release(cells);
  }
  while (slots.allocate_for_data(Tier::capacity)) continue;
  EXPECT_TRUE(slots.is_free(Tier::capacity, Slot{11}));
}

}  // namespace
}  // namespace mostfs::testing
