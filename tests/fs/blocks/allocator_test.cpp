// The block allocator, through the files that it serves.
#include <gtest/gtest.h>

#include "mkfs/fsck/checker.h"
#include "tests/property/property.h"
#include "tests/sim/sim_volume.h"

namespace mostfs::testing {
namespace {

constexpr size_t kFiles = 6;

uint64_t free_blocks(SimVolume& volume) {
  return must(volume.run(volume->usage())).free_blocks;
}

// The checker proves that no block has two owners, and that the bitmaps match the runs.
void expect_exact_accounts(SimVolume& volume, const std::vector<InodeId>& files, uint64_t empty) {
  uint64_t used = 0;
  for (const InodeId file : files) used += must(volume.run(volume->attributes().get(file))).blocks;
  EXPECT_EQ(free_blocks(volume), empty - used);
  must(volume.unmount());
  for (const Problem& problem :
       must(volume.run(check_volume(volume.scheduler(), volume.devices())))) {
    ADD_FAILURE() << problem.text();
  }
  must(volume.mount());
}

TEST(Blocks, HaveOneOwnerRunOutOnlyWhenNoneIsFreeAndAllComeBack) {
  for_all_histories([](const History& history) {
    SimVolume volume({.bytes = {16 * kMiB, 16 * kMiB}, .journal_bytes = format::kMinJournalBytes});
    std::vector<InodeId> files;
    while (files.size() < kFiles) files.push_back(volume.create(std::to_string(files.size())));
    const uint64_t empty = free_blocks(volume);

    for (const auto& [action, place, amount] : history) {
      const InodeId file = files[action % kFiles];
      const uint64_t scale = action % 2 == 0 ? 40 : 1500;  // Small files and large ones.
      const ByteRange range{place % scale * kBlockBytes, (1 + amount % scale) * kBlockBytes};
      if (action < 150) {
        const Status status = volume.run(volume->space().allocate(file, range, SizeRule::extend));
        if (status.ok()) continue;
        ASSERT_EQ(status.error().code(), Errc::no_space);
        ASSERT_LT(free_blocks(volume), range.bytes / kBlockBytes);
      } else if (action < 200) {
        must(volume.run(volume->space().punch_hole(file, range)));
      } else if (action < 225) {
        must(volume.run(volume->space().truncate(file, range.offset)));
      } else if (action < 245) {
        volume->data().close_for_writing(file);
      } else {
        expect_exact_accounts(volume, files, empty);
      }
    }
    expect_exact_accounts(volume, files, empty);
    for (const InodeId file : files) must(volume.run(volume->space().truncate(file, 0)));
    volume.remount();
    volume.loop().run_for(std::chrono::seconds(1));
    EXPECT_EQ(free_blocks(volume), empty);
    EXPECT_EQ(volume->placement().table().count(), 0);
  });
}

}  // namespace
}  // namespace mostfs::testing
