#include <gtest/gtest.h>

#include "placement/heat/uses.h"

namespace mostfs::testing {
namespace {

constexpr ExtentId kCounted{3};
constexpr ExtentRange kOtherExtent{ExtentId{4}, {0, kBlocksPerExtent}};

TEST(UseMap, CountsEachSubpageAndAgesByTrafficAlone) {
  UseMap uses;
  uses.set_scale(4 * kBlocksPerExtent);
  for (uint8_t before = 0; before < 6; ++before)
    EXPECT_EQ(uses.use({kCounted, {10, 2}}, Outcome::miss).uses, before);
  EXPECT_EQ(uses.counts(kCounted)[9], 0);
  EXPECT_EQ(uses.counts(kCounted)[11], 6);

  for (int i = 0; i < 4 * 10; ++i) uses.use(kOtherExtent, Outcome::hit);
  EXPECT_EQ(uses.counts(kCounted)[11], 6);
  for (int i = 0; i < 4 * 10; ++i) uses.use(kOtherExtent, Outcome::hit);
  EXPECT_EQ(uses.counts(kCounted)[11], 3);
}

TEST(UseMap, TakesAPassForOneVisitAndOneMiss) {
  UseMap uses;
  uses.set_scale(1'000 * kBlocksPerExtent);
  uint64_t end_of_last_pass = 0;
  for (uint32_t pass = 1; pass <= 3; ++pass) {
    for (uint32_t first = 0; first < kBlocksPerExtent; first += 32) {
      EXPECT_EQ(uses.use({kCounted, {first, 32}}, Outcome::miss).last_visit, end_of_last_pass);
    }
    EXPECT_EQ(uses.activity(kCounted).misses, pass);
    EXPECT_LT(uses.encode(kCounted).value().size(), 16) << "one count serves for all";
    end_of_last_pass = uses.clock();
    uses.use(kOtherExtent, Outcome::hit);
  }
}

TEST(UseMap, ComesBackFromItsRecords) {
  UseMap uses;
  uses.set_scale(1'000 * kBlocksPerExtent);
  uses.use({kCounted, {7, 100}}, Outcome::miss);
  uses.use({kCounted, {8, 1}}, Outcome::miss);
  uses.use(kOtherExtent, Outcome::hit);

  UseMap restored;
  restored.set_scale(uses.scale());
  for (const ExtentId extent : {kCounted, kOtherExtent.extent}) {
    const std::string value = uses.encode(extent).value();
    ASSERT_TRUE(UseMap::is_well_formed(value));
    EXPECT_FALSE(UseMap::is_well_formed(value + "x"));
    restored.restore(extent, value);
    EXPECT_EQ(restored.counts(extent), uses.counts(extent));
    EXPECT_EQ(restored.last_used(extent), uses.last_used(extent));
  }
}

TEST(UseMap, KeepsOnlyTheMedianOfTheOldestExtentBeyondItsLimit) {
  UseMap uses;
  uses.set_scale(uint64_t{1} << 30);
  uses.use({ExtentId{0}, {0, 400}}, Outcome::miss);
  for (uint32_t id = 1; id <= UseMap::kMostDetails; ++id) {
    if (id == UseMap::kMostDetails) {
      EXPECT_EQ(uses.counts(ExtentId{0})[500], 0);
    }
    uses.use({ExtentId{id}, {0, 1}}, Outcome::miss);
  }
  EXPECT_EQ(uses.counts(ExtentId{0})[500], 1);
}

}  // namespace
}  // namespace mostfs::testing
