// Whatever a user does to make the metadata grow, the volume stays writable and can be emptied.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include "fs/maintenance/maintenance.h"
#include "tests/fs/checked_volume.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

// A volume whose data has taken every slot, and whose new metadata has taken all that it may.
class Cramped {
 public:
  static constexpr uint64_t kSmallFiles = 1500;
  static constexpr uint64_t kLargeBlocks = 20'000;

  // If `fragmented`, it has many free blocks, but no free slot.
  explicit Cramped(bool fragmented) {
    empty_blocks_ = free_blocks();
    for (uint64_t i = 0; i < kSmallFiles; ++i) {
      small.push_back(sim.create_filled(std::to_string(i), 2 * kBlockBytes));
    }
    written = sim.create_filled("written", kLargeBlocks * kBlockBytes);
    allocated = sim.create("allocated");
    must(sim.run(sim->space().allocate(allocated, block(0, free_blocks()), SizeRule::keep)));
    for (uint64_t i = 7; fragmented && i < kLargeBlocks; i += 64) {
      must(sim.run(sim->space().punch_hole(written, block(i, 32))));
    }
    const InodeId ballast = sim.create("ballast");
    const std::string value(8 * kKiB, 'x');
    repeat(UINT64_MAX, [&](uint64_t i) {
      return sim.run(sim->attributes().set_xattr(ballast, fmt::format("user.{}", i), value, {}));
    });
  }

  static ByteRange block(uint64_t first, uint64_t count = 1) {
    return {first * kBlockBytes, count * kBlockBytes};
  }

  // Up to so many times, or until it has been refused a few times. ENOSPC is the only fair refusal.
  void repeat(uint64_t times, const std::function<Status(uint64_t)>& operation) {
    for (uint64_t i = 0, refusals = 0; i < times && refusals < 10; ++i) {
      const Status status = operation(i);
      if (status.ok()) continue;
      ASSERT_EQ(error_of(status), Errc::no_space) << status.error().message();
      ++refusals;
    }
  }

  void expect_all_space_to_come_back() {
    EXPECT_TRUE(sim->store().is_writable());
    sim.remount();
    const ListingRequest everything{.bytes = SIZE_MAX};
    for (const ListedEntry& entry : must(sim.run(sim->names().list(kRootInode, everything)))) {
      if (entry.id != kRootInode) sim.unlink(entry.name);
    }
    sim.remount();
    EXPECT_EQ(free_blocks(), empty_blocks_);
    EXPECT_TRUE(is_clean(sim));
  }

  uint64_t free_blocks() { return must(sim.run(sim->usage())).free_blocks; }

  SimVolume sim{{.bytes = {32 * kMiB, 192 * kMiB}}};
  std::vector<InodeId> small;
  InodeId written{};
  InodeId allocated{};

 private:
  uint64_t empty_blocks_ = 0;
};

void punch_every_other_block(Cramped& v) {
  v.repeat(Cramped::kLargeBlocks / 2, [&](uint64_t i) {
    return v.sim.run(v.sim->space().punch_hole(v.written, Cramped::block(2 * i + 1)));
  });
}

void zero_every_other_block(Cramped& v) {
  v.repeat(Cramped::kLargeBlocks / 2, [&](uint64_t i) {
    const ByteRange range = Cramped::block(2 * i);
    return v.sim.run(v.sim->space().zero_range(v.written, range, SizeRule::keep));
  });
}

void scatter_writes_over_allocated_space(Cramped& v) {
  v.repeat(2000, [&](uint64_t i) { return v.sim.write(v.allocated, 10 * i * kBlockBytes, "x"); });
}

void scatter_writes_over_holes(Cramped& v) {
  v.repeat(2000, [&](uint64_t i) { return v.sim.write(v.small[0], (i + 1) * kGiB, "x"); });
}

void lengthen_names(Cramped& v) {
  v.repeat(Cramped::kSmallFiles / 2, [&](uint64_t i) {
    const std::string from = std::to_string(i);
    const std::string to = from + std::string(240, 'n');
    return v.sim.run(v.sim->names().rename({kRootInode, from}, {kRootInode, to}, {}));
  });
}

void pin_every_file(Cramped& v) {
  v.repeat(Cramped::kSmallFiles / 10, [&](uint64_t i) {
    return v.sim.run(v.sim->maintenance().pins.set(v.small[i], Pin::capacity));
  });
}

// Each leaves an orphan record, and none of them may be refused.
void unlink_open_files(Cramped& v) {
  for (uint64_t i = Cramped::kSmallFiles / 2; i < Cramped::kSmallFiles; ++i) {
    must(v.sim.run(v.sim->names().unlink({kRootInode, std::to_string(i)})));
  }
}

// Each turns the empty record of a full extent's blocks into a bitmap, and none may be refused.
void truncate_a_little(Cramped& v) {
  for (const InodeId file : v.small) must(v.sim.run(v.sim->space().truncate(file, kBlockBytes)));
}

using Workload = void (*)(Cramped&);
constexpr std::array<Workload, 8> kWorkloads = {
    punch_every_other_block,   zero_every_other_block, scatter_writes_over_allocated_space,
    scatter_writes_over_holes, lengthen_names,         pin_every_file,
    unlink_open_files,         truncate_a_little};

using GrowingMetadata = ::testing::TestWithParam<std::tuple<bool, size_t>>;

// Each workload goes first once, and the others then find what room it has left.
TEST_P(GrowingMetadata, IsRefusedInTimeAndTheVolumeCanBeEmptied) {
  const auto [fragmented, first] = GetParam();
  Cramped volume(fragmented);
  for (size_t i = 0; i < kWorkloads.size(); ++i) {
    kWorkloads[(first + i) % kWorkloads.size()](volume);
    ASSERT_TRUE(volume.sim->store().is_writable());
  }
  volume.expect_all_space_to_come_back();
}

INSTANTIATE_TEST_SUITE_P(FullOrFragmented, GrowingMetadata,
                         ::testing::Combine(::testing::Bool(),
                                            ::testing::Range<size_t>(0, kWorkloads.size())));

TEST(MetadataRoom, APunchIsRefusedOnlyIfItSplitsARun) {
  Cramped volume(false);
  punch_every_other_block(volume);
  SimVolume& sim = volume.sim;
  const auto punch = [&](uint64_t first, uint64_t count) {
    return error_of(sim.run(sim->space().punch_hole(volume.written, Cramped::block(first, count))));
  };
  const uint64_t last_run = Cramped::kLargeBlocks / kBlocksPerExtent * kBlocksPerExtent;
  EXPECT_EQ(punch(last_run + 5, 1), Errc::no_space);
  EXPECT_EQ(punch(last_run, 1), std::nullopt);
  EXPECT_EQ(punch(last_run - kBlocksPerExtent, kBlocksPerExtent), std::nullopt);
}

// Each operation would turn the empty record of an extent's unwritten blocks into a bitmap.
TEST(MetadataRoom, RecordsOfUnwrittenBlocksAreGivenUpRatherThanGrow) {
  Cramped volume(false);
  punch_every_other_block(volume);
  SimVolume& sim = volume.sim;
  ASSERT_TRUE(sim->store().is_short_of_room());
  const auto records = [&] {
    std::map<uint64_t, size_t> value_bytes;
    const Key first = volume_key(Kind::unwritten);
    must(sim.run(sim->store().scan(first, first.last_of_kind(), [&](const Record& record) {
      value_bytes[record.key.offset] = record.value.size();
      return success();
    })));
    return value_bytes;
  };
  const auto before = records();
  for (uint64_t extent = 0; extent < 10; extent += 2) {
    const uint64_t first = extent * kBlocksPerExtent;
    must(sim.run(sim->space().punch_hole(volume.allocated, Cramped::block(first))));
    must(sim.write(volume.allocated, (first + kBlocksPerExtent) * kBlockBytes, "x"));
  }
  const auto after = records();
  EXPECT_LT(after.size(), before.size());
  EXPECT_TRUE(std::ranges::includes(before, after));
  EXPECT_TRUE(is_clean(sim));
}

TEST(MetadataRoom, WhatWasDeletedMakesRoomAtOnce) {
  Cramped volume(false);
  punch_every_other_block(volume);
  const auto create = [&] {
    return error_of(volume.sim.run(volume.sim->names().create({kRootInode, "new"}, {S_IFREG})));
  };
  EXPECT_EQ(create(), Errc::no_space);
  volume.sim.unlink("ballast");
  volume.sim.loop().run_for(1ms);
  EXPECT_EQ(create(), std::nullopt);
}

TEST(MetadataRoom, TheFirstScrubOfAFullVolumeIsRecorded) {
  Cramped volume(true);
  for (const Workload workload : kWorkloads) workload(volume);
  SimVolume& sim = volume.sim;
  must(sim->maintenance().jobs.start_scrub());
  while (sim->status().job.state == kJobRunning) sim.loop().run_for(1s);
  sim.remount();
  EXPECT_EQ(sim->status().last_scrub.value().state, kJobFinished);
  volume.expect_all_space_to_come_back();
}

TEST(Trimming, FreesWhatWasDeletedAMomentAgo) {
  SimVolume sim({.sparse = true});
  sim.create_filled("file", 10 * kMiB);
  const HostDisk& host = *sim.device(Tier::performance).medium().host;
  const uint64_t free_blocks = host.free_blocks;
  sim.unlink("file");
  must(sim.run(sim->maintenance().trimmer.trim({})));
  EXPECT_GE(host.free_blocks - free_blocks, 10 * kMiB / kBlockBytes);
}

TEST(FullHost, RefusesDataWhileDeletingAndTrimmingWork) {
  SimVolume sim({.sparse = true});
  for (int i = 0; i < 5000; ++i) sim.create_filled(std::to_string(i), kBlockBytes);
  sim.create_filled("large", 100 * kMiB);
  for (const Tier tier : kTiers) sim.device(tier).medium().host->free_blocks = 0;

  const std::string data(8 * kMiB, 'x');
  EXPECT_EQ(error_of(sim.write(sim.create("late"), 0, data)), Errc::no_space);
  sim.remount();
  for (int i = 0; i < 5000; ++i) sim.unlink(std::to_string(i));
  sim.unlink("large");
  sim.loop().run_for(10s);
  EXPECT_GT(must(sim.run(sim->maintenance().trimmer.trim({}))), 100 * kMiB);
  must(sim.write(must(sim.lookup("late")), 0, data));
  EXPECT_TRUE(is_clean(sim));
}

}  // namespace
}  // namespace mostfs::testing
