#include <gtest/gtest.h>

#include "extent/format/codec.h"
#include "tests/fixture/raw_volume.h"

namespace mostfs::testing {
namespace {

class JournalRing : public ::testing::Test {
 protected:
  static constexpr uint32_t kBlocks = format::kMinJournalBytes / kBlockBytes;

  JournalRing() {
    checkpoint_.salt = 42;
    checkpoint_.journal_blocks = kBlocks;
    checkpoint_.journal_tail_sequence = 1;
  }

  // Records of two blocks, each of which sets the key of its number.
  void append(uint64_t first, uint64_t count) {
    Journal journal(pair_, checkpoint_);
    Changes earlier;
    must(disks_.run(journal.replay(earlier)));
    for (uint64_t number = first; number < first + count; ++number) {
      std::string body;
      encode_change({number}, {std::string(format::kMaxValueBytes, 'v')}, body);
      must(disks_.run(journal.append(body, {})));
    }
  }

  std::string replayed() {
    Journal journal(pair_, checkpoint_);
    Changes changes;
    const Status status = disks_.run(journal.replay(changes));
    std::string text;
    for (const auto& [key, change] : changes) text += std::to_string(key.object) + " ";
    return status.ok() ? text : text + status.error().message();
  }

  static DeviceOffset at(uint64_t block) { return format::kJournalStart + block * kBlockBytes; }
  void scribble(uint64_t block) { disks_.scribble(Tier::performance, at(block)); }

  RawVolume disks_{{Medium{128 * kMiB}, Medium{16 * kMiB}}};
  DevicePair pair_{disks_.scheduler(), disks_.devices()};
  Superblock checkpoint_{};
};

TEST_F(JournalRing, ATornLastRecordIsDroppedAndItsPlaceUsedAgain) {
  for (const uint64_t torn_block : {4, 5}) {
    checkpoint_.salt += 1;
    append(1, 3);
    scribble(torn_block);
    EXPECT_EQ(replayed(), "1 2 ");
    append(7, 1);
    EXPECT_EQ(replayed(), "1 2 7 ");
  }
}

TEST_F(JournalRing, DamageBeforeTheLastRecordIsReportedAndTheRestSurvives) {
  append(1, 4);
  scribble(3);
  EXPECT_EQ(replayed(), "1 performance: journal record 2 is damaged; run fsck.mostfs");
  Journal journal(pair_, checkpoint_);
  std::vector<uint64_t> sequences;
  for (const auto& record : disks_.run(journal.survivors())) {
    sequences.push_back(record.position.sequence);
  }
  EXPECT_EQ(sequences, (std::vector<uint64_t>{1, 3, 4}));
}

TEST_F(JournalRing, ARecordMayWrapAroundTheEnd) {
  checkpoint_.journal_tail_block = kBlocks - 3;
  append(1, 3);
  EXPECT_EQ(replayed(), "1 2 3 ");
  scribble(0);
  EXPECT_TRUE(replayed().starts_with("1 performance: journal record 2 is damaged"));
}

TEST_F(JournalRing, RecordsOfTheLastLapAndOfAnotherVolumeAreIgnored) {
  append(100, kBlocks / 2);
  checkpoint_.journal_tail_sequence += kBlocks / 2;
  EXPECT_EQ(replayed(), "");
  append(1, 2);
  EXPECT_EQ(replayed(), "1 2 ");
  checkpoint_.salt += 1;
  EXPECT_EQ(replayed(), "");
}

TEST_F(JournalRing, ARecordThatEndsInTheMiddleOfAChangeChangesNothing) {
  std::string body;
  encode_change({1}, {"whole"}, body);
  encode_change({2}, {"cut"}, body);
  Changes changes;
  EXPECT_FALSE(decode_changes(std::string_view(body).substr(0, body.size() - 1), changes).ok());
  EXPECT_TRUE(changes.empty());
}

// Checking each of these headers would hash half a terabyte.
TEST_F(JournalRing, ARingFullOfFalseHeadersIsReadInOnePass) {
  checkpoint_.journal_blocks = format::kMaxJournalBytes / kBlockBytes;
  for (uint32_t block = 0; block + 1 < checkpoint_.journal_blocks; ++block) {
    const auto to_the_end =
        static_cast<uint32_t>(format::kMaxJournalBytes - (block + 1) * kBlockBytes);
    std::string bytes(
        format::encode(format::JournalHeader{0, format::kJournalMagic, to_the_end, 1}));
    bytes.resize(kBlockBytes);
    disks_.write_bytes(Tier::performance, at(block), bytes);
  }
  Journal journal(pair_, checkpoint_);
  EXPECT_TRUE(disks_.run(journal.survivors()).empty());
  EXPECT_EQ(replayed(), "");
}

}  // namespace
}  // namespace mostfs::testing
