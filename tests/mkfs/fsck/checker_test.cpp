#include "mkfs/fsck/checker.h"

#include <gtest/gtest.h>

#include <fstream>

#include "extent/format/features.h"
#include "mkfs/fsck/old_bytes_report.h"
#include "tests/fixture/sample_volume.h"
#include "tests/mkfs/fsck/damage.h"

namespace mostfs::testing {
namespace {

std::string problems_of(RawVolume& volume) {
  std::string text;
  for (const Problem& problem : must(volume.check())) text += problem.text() + "\n";
  return text;
}

Listing files_of(RawVolume& volume) {
  must(volume.mount());
  Listing listing(volume);
  must(listing.error);
  must(volume.unmount());
  return listing;
}

void forbid_writes(RawVolume& volume) {
  for (const Tier tier : kTiers) {
    volume.device(tier).on_request = [](const FakeRequest& request) {
      EXPECT_EQ(request.operation, DiskOperation::read);
      return success();
    };
  }
}

class Repair : public ::testing::TestWithParam<size_t> {
 protected:
  Repair() { damage_.inflict(volume_); }

  const Damage& damage_ = all_damage()[GetParam()];
  RawVolume volume_{sample().media};
};

TEST_P(Repair, IsFoundWithoutAWriteAndLeavesEverythingElse) {
  RawVolume watched(volume_.media());
  forbid_writes(watched);
  const std::string found = problems_of(watched);
  ASSERT_NE(found.find(std::string(info(damage_.fault).code) + ": "), std::string::npos) << found;

  must(volume_.repair());
  EXPECT_EQ(problems_of(volume_), "");
  const Listing after = files_of(volume_);
  std::vector<std::string> casualties;
  for (const auto& [path, file] : sample().listing.files) {
    if (!after.files.contains(path) || after.files.at(path).description != file.description) {
      casualties.push_back(path);
    }
  }
  EXPECT_TRUE(std::ranges::is_permutation(casualties, damage_.casualties))
      << ::testing::PrintToString(casualties) << found;
  if (const auto& [from, to] = damage_.rescue; !from.empty()) {
    ASSERT_TRUE(after.files.contains(to)) << after.text();
    EXPECT_EQ(after.files.at(to).description, sample().listing.files.at(from).description);
  }
  EXPECT_EQ(problems_of(volume_), "");
}

TEST_P(Repair, EndsTheSameAfterAPowerCutAtAnyPoint) {
  Random random(GetParam());
  std::vector<PerTier<Medium>> cuts;
  for (const Tier tier : kTiers) {
    volume_.device(tier).medium().cache.emplace(volume_.device(tier).image());
    volume_.device(tier).on_change = [&] { cuts.push_back(volume_.media_after_power_cut(random)); };
  }
  must(volume_.repair());
  const std::map<Key, std::string> repaired = volume_.records();
  ASSERT_GE(cuts.size(), 8);
  for (PerTier<Medium>& media : cuts) {
    RawVolume again(std::move(media));
    if (!problems_of(again).empty()) must(again.repair());
    EXPECT_EQ(problems_of(again), "");
    EXPECT_TRUE(again.records() == repaired);
  }
}

INSTANTIATE_TEST_SUITE_P(Damage, Repair, ::testing::Range<size_t>(0, all_damage().size()),
                         [](const auto& index) { return all_damage()[index.param].name; });

TEST(Checker, EveryKindOfProblemHasATestAndIsInTheManual) {
  std::ifstream file(MOSTFS_FSCK_MANUAL);
  const std::string manual(std::istreambuf_iterator<char>(file), {});
  for (int number = 0; number < kFaultCount; ++number) {
    const auto fault = static_cast<Fault>(number);
    const std::string row =
        fmt::format("| `{}` | {} |", info(fault).code, info(fault).is_harmless ? "yes" : "no");
    EXPECT_NE(manual.find(row), std::string::npos) << row;
    EXPECT_GT(std::ranges::count(all_damage(), fault, &Damage::fault), 0) << row;
  }
}

TEST(Checker, AVolumeThatOnlyNeedsReplayHasNoProblems) {
  RawVolume volume(sample().media);
  forbid_writes(volume);
  EXPECT_EQ(problems_of(volume), "");
  EXPECT_FALSE(volume.run(needs_check(volume.scheduler(), volume.devices())));
}

TEST(Checker, ALostTreeIsAnErrorAndIsNotReplacedByAnEmptyOne) {
  RawVolume volume(sample().media);
  const Superblock superblock = volume.superblock();
  for (const format::Cell& cell : superblock.root.copies) volume.scribble(cell);
  forbid_writes(volume);
  EXPECT_TRUE(volume.run(needs_check(volume.scheduler(), volume.devices())));
  const Status repaired = volume.repair();
  ASSERT_FALSE(repaired.ok());
  EXPECT_EQ(repaired.error().code(), Errc::corrupt);
}

TEST(Checker, ABlankDeviceIsNotTakenForAMemberThatLostItsSuperblocks) {
  RawVolume volume({sample().media.performance, Medium{sample().media.capacity.size_bytes}});
  forbid_writes(volume);
  EXPECT_FALSE(volume.repair().ok());
}

TEST(Checker, AnyLeafCanBeLost) {
  const std::vector<RawVolume::TreeNode> nodes = RawVolume(sample().media).nodes();
  for (size_t leaf = 1; leaf < nodes.size(); ++leaf) {
    RawVolume volume(sample().media);
    for (const format::Cell& cell : nodes[leaf].pointer.copies) volume.scribble(cell);
    must(volume.repair());
    EXPECT_EQ(problems_of(volume), "");
    EXPECT_TRUE(files_of(volume).files.contains("/last-in-journal"));
  }
}

void inflict(std::string_view damage, RawVolume& volume) {
  std::ranges::find(all_damage(), damage, &Damage::name)->inflict(volume);
}

std::string old_bytes_line(const std::string& path, uint32_t blocks) {
  return fmt::format("old-bytes: inode {} has {} blocks", raw(sample().id(path)), blocks);
}

std::string packed_file_after_repair(RawVolume& volume) {
  must(volume.repair());
  must(volume.mount());
  return must(volume.read(sample().id("/packed"), 0, kExtentBytes));
}

TEST(Checker, OnlyTheDirtySubpagesOfABadPackedRecordBecomeHoles) {
  RawVolume sound(sample().media);
  std::string expected = packed_file_after_repair(sound);
  std::ranges::replace(expected, '#', '\0');
  for (const char* damage : {"DirtyPackedRecordWithoutRuns", "DirtyPackedSlotOfTheTree"}) {
    RawVolume volume(sample().media);
    inflict(damage, volume);
    EXPECT_TRUE(packed_file_after_repair(volume) == expected) << damage;
  }
}

TEST(Checker, APackedRecordWithoutAHeaderNamesTheFileOfItsGroupAndPunchesNothing) {
  RawVolume volume(sample().media);
  inflict("DirtyPackedRecordWithoutAHeader", volume);
  const std::string found = problems_of(volume);
  EXPECT_NE(found.find(old_bytes_line("/packed", 64)), std::string::npos) << found;
  EXPECT_EQ(std::ranges::count(must(volume.check()), Fault::old_bytes, &Problem::fault), 1);
  EXPECT_EQ(packed_file_after_repair(volume).find('\0'), std::string::npos);
}

TEST(Checker, ALostLeafNamesTheFilesThatMayHaveBeenPackedAndPunchesNothing) {
  RawVolume volume(sample().media);
  inflict("BothCopiesOfALeafWithPackedRecords", volume);
  const std::string found = problems_of(volume);
  EXPECT_NE(found.find(old_bytes_line("/packed", 512)), std::string::npos) << found;
  EXPECT_EQ(found.find(old_bytes_line("/mirrored", 512)), std::string::npos) << found;
  EXPECT_EQ(found.find(old_bytes_line("/dir/last", 2)), std::string::npos) << found;

  RawVolume never_packed(volume.media());
  inflict("BitOfPackedCopies", never_packed);
  EXPECT_EQ(problems_of(never_packed).find("old-bytes"), std::string::npos);
  EXPECT_EQ(packed_file_after_repair(volume).find('\0'), std::string::npos);
}

TEST(Checker, FilesWithOldBytesAreNamedUpToABoundAndThenCounted) {
  Problems problems;
  OldBytesReport report(problems);
  for (uint64_t id = 1; id <= OldBytesReport::kMostNamed + 7; ++id) report.add(InodeId{id}, 1);
  report.finish();
  EXPECT_EQ(problems.list().size(), OldBytesReport::kMostNamed + 1);
  EXPECT_TRUE(problems.list().back().message.starts_with("7 more files"));
}

TEST(Checker, ARecordThatAnEarlierRootBringsBackGetsItsBitAgain) {
  RawVolume volume(sample().media);
  must(volume.mount());
  must(volume.run(volume->store().transact(Intent::release, [](Transaction& transaction) {
    transaction.erase(volume_key(Kind::last_scrub));
    return success();
  })));
  must(volume.run(volume->store().commit_now()));
  const uint64_t erases_it = volume.journal().back().position.block;
  must(volume.unmount());
  ASSERT_FALSE(format::kLastScrubFeature.is_in(volume.superblock()));

  volume.scribble(Tier::performance, volume.offset_in_journal(erases_it));
  const Superblock closed = volume.superblock();
  for (const format::Cell& cell : closed.root.copies) volume.scribble(cell);
  must(volume.repair());
  ASSERT_TRUE(volume.records().contains(volume_key(Kind::last_scrub)));
  for (const format::Feature& feature : format::kFeatures) {
    EXPECT_TRUE(feature.is_in(volume.superblock())) << feature.name;
  }
}

TEST(Checker, AnUnreadableJournalBlockCostsOnlyItsRecord) {
  RawVolume volume(sample().media);
  const uint64_t bad = raw(volume.offset_in_journal(volume.journal().front().position.block));
  volume.device(Tier::performance).on_request = [&](const FakeRequest& request) -> Status {
    const bool hits = bad - raw(request.offset) < request.bytes;
    return hits && request.operation == DiskOperation::read ? Status(Errc::io) : success();
  };
  EXPECT_TRUE(problems_of(volume).starts_with("journal-gap"));
  must(volume.repair());
  volume.device(Tier::performance).on_request = {};
  EXPECT_TRUE(files_of(volume).files.contains("/last-in-journal"));
}

TEST(Checker, AFullVolumeCanBeRepaired) {
  SimVolume full({.bytes = {16 * kMiB, 16 * kMiB}});
  const InodeId file = full.create("all");
  const std::string zeros(kMiB, '\0');
  for (uint64_t at = 0; full.write(file, at, zeros).ok();) at += zeros.size();
  must(full.unmount());

  RawVolume volume(full.media());
  volume.scribble(volume.superblock().root.copies[0]);
  must(volume.repair());
  EXPECT_EQ(problems_of(volume), "");
}

}  // namespace
}  // namespace mostfs::testing
