// New data on a slow capacity device holds up no other file, and is still never passed by what
// relies on it.
#include <fmt/core.h>

#include "tests/crash/trial_test.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

// The parameter is how long the capacity device takes for each write and flush.
class SlowCapacity : public TrialTest, public ::testing::WithParamInterface<int> {
 protected:
  void SetUp() override {
    SimSetup setup = small_setup();
    setup.disks = {*disk_profile("optane"), *disk_profile("nvme")};
    setup.journal_bytes = 8 * kMiB;
    trial.start(setup, {});
    near = synced_file("near", Tier::performance, kBlockBytes);
    far = synced_file("far", Tier::capacity, kBlockBytes);
    const std::chrono::milliseconds delay(GetParam());
    sim().device(Tier::capacity).model().congest({.extra_delay = delay});
  }

  Task<> append(InodeId file, Tier tier) {
    const Inode inode = must(co_await sim()->attributes().get(file));
    const ByteRange range{inode.size_bytes, kBlockBytes};
    puppet().new_data = tier;
    co_await client.write(file, range);
  }

  Task<> append_and_sync() {
    co_await append(near, Tier::performance);
    co_await client.sync(near);
  }

  // What SQLite does for each transaction.
  Task<> commit_through_a_journal_file() {
    const Name name{kRootInode, "journal"};
    const InodeId journal = *co_await client.create(name);
    co_await append(journal, Tier::performance);
    co_await client.sync(journal);
    must(co_await sim()->names().sync());
    co_await append_and_sync();
    co_await client.remove(name, false);
    client.forget(journal);
  }

  Task<> write_far_files() {
    for (int i = 0; i < 20; ++i) {
      co_await append(far, Tier::capacity);
      const std::string text = fmt::format("far{}", i);
      const Name name{kRootInode, text};
      const InodeId file = *co_await client.create(name);
      co_await append(file, Tier::capacity);
      if (i % 4 == 0) co_await client.sync(file);
    }
  }

  Duration time_of(Task<> task) {
    const TimePoint began = sim().scheduler().now();
    sim().run(std::move(task));
    return sim().scheduler().now() - began;
  }

  void expect_at_most_twice_its_time_alone(const std::function<Task<>()>& work) {
    const Duration alone = time_of(work());
    TaskGroup background(sim().scheduler());
    background.spawn(write_far_files());
    Duration slowest{};
    while (background.running() > 0) {
      slowest = std::max(slowest, time_of(work()));
      sim().loop().run_for(GetParam() * 300us);
    }
    EXPECT_LE(slowest, 2 * alone);
  }

  // The size of that file after a power cut now, if it exists then.
  std::optional<uint64_t> size_after_power_cut(std::string_view name) {
    SimVolume after({}, sim().media_after_power_cut(trial.random()));
    must(after.mount());
    const Result<InodeId> file = after.lookup(name);
    if (!file.ok()) return std::nullopt;
    return must(after.run(after->attributes().get(*file))).size_bytes;
  }

  InodeId near{};
  InodeId far{};
};

TEST_P(SlowCapacity, HoldsUpNoAppendAndFsyncOnTheOtherDevice) {
  expect_at_most_twice_its_time_alone([this] { return append_and_sync(); });
}

TEST_P(SlowCapacity, NorADatabaseThatCreatesAndDeletesAJournal) {
  expect_at_most_twice_its_time_alone([this] { return commit_through_a_journal_file(); });
}

TEST_P(SlowCapacity, ItsOwnWriterDoesNotWaitForAFlush) {
  EXPECT_LT(time_of(append(far, Tier::capacity)), GetParam() * 1ms + 10ms);
  sim().run(append_and_sync());
  EXPECT_EQ(size_after_power_cut("far"), kBlockBytes);
  sim().run(client.sync(far, SyncScope::data));
  EXPECT_EQ(size_after_power_cut("far"), 2 * kBlockBytes);
}

TEST_P(SlowCapacity, AnOriginalIsNotDeletedBeforeItsCopyIsDurable) {
  const Name original{kRootInode, "original"};
  sim().run(append(*sim().run(client.create(original)), Tier::performance));
  sim().run(client.sync_volume());

  sim().run(append(far, Tier::capacity));
  sim().run(client.remove(original, false));
  sim().run(append(near, Tier::performance));
  sim().run(client.sync(near, SyncScope::data));
  EXPECT_EQ(size_after_power_cut("far"), kBlockBytes);
  EXPECT_EQ(size_after_power_cut("original"), kBlockBytes);
}

TEST_P(SlowCapacity, MoreChangesThanABatchHoldsWaitTheirTurn) {
  sim().run(append(far, Tier::capacity));
  trial.cuts = {.share = 0.2};
  for (int i = 0; i < 8; ++i)
    sim().run(client.set_xattr(far, fmt::format("user.{}", i), 60 * kKiB));
  sim().run(client.sync(far));
  EXPECT_EQ(size_after_power_cut("far"), 2 * kBlockBytes);
  EXPECT_GT(tally.states, 0);
}

INSTANTIATE_TEST_SUITE_P(Milliseconds, SlowCapacity, ::testing::Values(30, 200));

}  // namespace
}  // namespace mostfs::testing
