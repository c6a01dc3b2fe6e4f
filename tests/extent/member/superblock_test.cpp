#include "extent/member/superblock.h"

#include <gtest/gtest.h>

#include "extent/format/codec.h"
#include "tests/extent/member/sample_superblock.h"

namespace mostfs::testing {
namespace {

Result<Superblock> newest_of(const Superblock& one, const Superblock& another) {
  return newest_superblock(std::array{format::encode(one), format::encode(another)});
}

Superblock altered_sample(void (*change)(Superblock&)) {
  Superblock superblock = sample_superblock(Tier::performance);
  change(superblock);
  seal(superblock);
  return superblock;
}

std::string objection_to(const Superblock& a, const Superblock& b) {
  const Status status = check_partners(a, "A", b, "B");
  return status.ok() ? "" : status.error().cause();
}

TEST(Superblocks, TheNewerCopyWinsInEitherPlace) {
  const Superblock older = sample_superblock(Tier::capacity, 5);
  const Superblock newer = sample_superblock(Tier::capacity, 6);
  EXPECT_EQ(newest_of(older, newer)->generation, 6U);
  EXPECT_EQ(newest_of(newer, older)->generation, 6U);
}

TEST(Superblocks, DamageToAnyByteLeavesTheOtherCopy) {
  for (size_t byte = 0; byte < sizeof(Superblock); ++byte) {
    Superblock damaged = sample_superblock(Tier::capacity, 6);
    reinterpret_cast<uint8_t*>(&damaged)[byte] ^= 0x10;
    EXPECT_EQ(newest_of(damaged, sample_superblock(Tier::capacity, 5))->generation, 5U) << byte;
    EXPECT_EQ(newest_of(damaged, {}).error().code(),
              byte < sizeof(damaged.magic) ? Errc::not_found : Errc::corrupt);
  }
}

TEST(Superblocks, AnUnknownVersionOrFeatureIsRefusedEvenBesideAKnownCopy) {
  for (const Superblock& future :
       {altered_sample([](Superblock& block) { block.version = format::kVersion + 1; }),
        altered_sample([](Superblock& block) { block.incompatible_features = 1ULL << 63; })}) {
    EXPECT_EQ(newest_of(sample_superblock(Tier::performance), future).error().code(),
              Errc::unsupported);
  }
}

TEST(Superblocks, ImpossibleGeometryIsDamageWhateverTheChecksum) {
  for (const Superblock& impossible :
       {altered_sample([](Superblock& block) { block.tier = 2; }),
        altered_sample([](Superblock& block) { block.slot_counts[1] = 0; }),
        altered_sample([](Superblock& block) { block.slot_counts[0] = UINT32_MAX; }),
        altered_sample([](Superblock& block) { block.journal_blocks = 16 * kMiB / kBlockBytes; }),
        altered_sample([](Superblock& block) { block.journal_tail_block = block.journal_blocks; }),
        altered_sample([](Superblock& block) { block.generation = UINT64_MAX; })}) {
    EXPECT_EQ(newest_of(impossible, {}).error().code(), Errc::corrupt);
  }
}

TEST(Superblocks, PartnersMayBeOneGenerationApartAndNoMore) {
  const Superblock fast = sample_superblock(Tier::performance, 5);
  for (const uint64_t generation : {4, 5, 6}) {
    EXPECT_EQ(objection_to(fast, sample_superblock(Tier::capacity, generation)), "");
  }
  EXPECT_TRUE(objection_to(fast, sample_superblock(Tier::capacity, 3)).starts_with("B is an old"));
  EXPECT_TRUE(objection_to(fast, sample_superblock(Tier::capacity, 7)).starts_with("A is an old"));
}

TEST(Superblocks, StrangersTwinsAndDivergedCopiesAreNoPartners) {
  const Superblock fast = sample_superblock(Tier::performance);
  EXPECT_EQ(objection_to(fast, sample_superblock(Tier::capacity, 5, 2)),
            "B belongs to another volume than A");
  EXPECT_EQ(objection_to(fast, fast), "A and B are both the volume's performance device");
  Superblock diverged = sample_superblock(Tier::capacity);
  diverged.stamp = 99;
  EXPECT_EQ(objection_to(fast, diverged), "A and B come from different copies of the volume");
}

TEST(Superblocks, ALabelMayFillItsField) {
  Superblock superblock = sample_superblock(Tier::performance);
  superblock.label.fill('x');
  EXPECT_EQ(label_of(superblock), std::string(64, 'x'));
  EXPECT_EQ(uuid_of(superblock), "01010101-0101-0101-0101-010101010101");
}

}  // namespace
}  // namespace mostfs::testing
