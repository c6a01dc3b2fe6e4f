// Each step of the work that goes on in the background, with writes and syncs racing it. Every cut
// point is tried several times, and so are the cut points of some recoveries.
#include "tests/crash/puppet.h"
#include "tests/crash/scenarios/scenarios.h"

namespace mostfs::testing {
namespace {

constexpr Name kStepped{kRootInode, "stepped"};
constexpr uint64_t kSteppedBlocks = 6;

// A synced file in extent 0, on the device `from`.
struct Stage {
  Trial& trial;
  Client client;
  Tier from;
  InodeId file{};

  Task<> move(Tier to, BlockSet subpages, bool drop_other) {
    return client.move({Move::Purpose::mirror, ExtentId{0}, to, subpages, drop_other});
  }
  Task<> mirror() { return move(other(from), BlockSet::all(), false); }

  Task<> write(uint64_t block, Copies copies) {
    Puppet::install(trial.volume()).writes = copies;
    return client.write(file, {block * kBlockBytes, kBlockBytes});
  }

  // Afterwards neither copy is whole.
  Task<> spread() {
    co_await mirror();
    co_await write(0, Copies::performance);
    co_await write(1, Copies::capacity);
    co_await write(2, Copies::both);
  }

  Task<> race(Task<> step) {
    TaskGroup background(trial.sim().scheduler());
    background.spawn(std::move(step));
    Random& random = trial.random();
    for (int i = 0; i < 4; ++i) {
      co_await write(random.below(kSteppedBlocks + 1), static_cast<Copies>(random.below(3)));
      if (random.chance(0.4)) co_await client.sync(file, SyncScope::data);
    }
    co_await background.wait_until_fewer_than(1);
  }

  // Takes whatever blocks and slots have been given up.
  Task<> reuse_space() {
    for (const Tier tier : kTiers) {
      Puppet::install(trial.volume()).new_data = tier;
      const InodeId fresh = *co_await client.create_unnamed();
      for (const uint64_t offset : {uint64_t{0}, kExtentBytes}) {
        const ByteRange range{offset, 2 * kBlockBytes};
        co_await client.write(fresh, range);
      }
    }
  }
};

Task<> mirroring(Stage& stage) {
  return stage.race(stage.mirror());
}

Task<> mirroring_without_a_copy(Stage& stage) {
  return stage.race(stage.move(other(stage.from), BlockSet(), false));
}

Task<> cleaning(Stage& stage) {
  co_await stage.spread();
  for (const Tier tier : kTiers) co_await stage.race(stage.move(tier, BlockSet::all(), false));
}

Task<> dropping_a_slot(Stage& stage) {
  co_await stage.spread();
  co_await stage.race(stage.move(stage.from, BlockSet(), true));
  co_await stage.reuse_space();
}

Task<> migrating(Stage& stage) {
  co_await stage.race(stage.move(other(stage.from), BlockSet(), true));
  co_await stage.reuse_space();
}

// A commit for another file carries the validity bits of a write that is not flushed.
Task<> riding_on_another_commit(Stage& stage) {
  co_await stage.move(other(stage.from), BlockSet(), false);
  for (uint64_t block = 0; block < 3; ++block) {
    co_await stage.write(block, copy_on(other(stage.from)));
    co_await stage.client.change_mode(kRootInode, 0700 + block);
    co_await stage.client.sync(kRootInode);
  }
}

Task<> reusing_freed_blocks(Stage& stage) {
  co_await stage.client.truncate(stage.file, kBlockBytes);
  co_await stage.reuse_space();
  co_await stage.client.remove(kStepped);
  stage.client.forget(stage.file);
  co_await stage.reuse_space();
}

// A move leaves unwritten blocks behind, and their first writes come at any time during it.
Task<> first_writes_racing_a_move(Stage& stage) {
  const ByteRange most{kBlockBytes, kSteppedBlocks * kBlockBytes};
  co_await stage.client.zero_range(stage.file, most, SizeRule::extend);
  co_await stage.client.sync_volume();
  co_await stage.race(stage.move(other(stage.from), BlockSet(), true));
}

// One write covers an unwritten block, and a hole that gets a block on a slow device. So when the
// move begins, the first block has its data, but no record says so yet.
Task<> moving_before_a_first_write_is_recorded(Stage& stage) {
  using namespace std::chrono_literals;
  const Tier to = other(stage.from);
  const ByteRange unwritten{kSteppedBlocks * kBlockBytes, kBlockBytes};
  co_await stage.client.allocate(stage.file, unwritten, SizeRule::extend);
  Puppet::install(stage.trial.volume()).new_data = to;

  DiskModel& slow = stage.trial.sim().device(to).model();
  slow.congest({.extra_delay = 50ms});
  TaskGroup write(stage.trial.sim().scheduler());
  write.spawn(stage.client.write(stage.file, {unwritten.offset, 2 * kBlockBytes}));
  co_await stage.client.rest(10ms);
  slow.congest({});
  co_await stage.move(to, BlockSet(), true);
  co_await write.wait_until_fewer_than(1);
  co_await stage.client.sync(stage.file, SyncScope::data);
}

// The zeroing is deferred behind the file's new data on the capacity device, and the records of the
// move overtake it.
Task<> zeroing_overtaken_by_a_move(Stage& stage) {
  Puppet::install(stage.trial.volume()).new_data = Tier::capacity;
  const ByteRange far{kExtentBytes, kBlockBytes};
  co_await stage.client.write(stage.file, far);
  for (const uint64_t block : {1, 3}) {
    const ByteRange zeroed{block * kBlockBytes, kBlockBytes};
    co_await stage.client.zero_range(stage.file, zeroed, SizeRule::keep);
  }
  co_await stage.move(other(stage.from), BlockSet(), true);
  co_await stage.client.rest(std::chrono::milliseconds(50));
}

// Records of several blocks, so that one lies across the end of the ring.
Task<> wrapping_the_journal(Stage& stage) {
  for (uint64_t written = 0; written < 3 * format::kMinJournalBytes / 2; written += 40 * kKiB) {
    co_await stage.client.set_xattr(stage.file, "user.long", 37 * kKiB);
    co_await stage.client.sync(stage.file);
  }
}

// The truncation takes several transactions, and a commit falls between two of them.
Task<> truncating_in_steps(Stage& stage) {
  const CutPlan cuts = std::exchange(stage.trial.cuts, CutPlan());
  for (uint64_t block = 0; block < 2 * 560; block += 2) {
    const ByteRange range{block * kBlockBytes, kBlockBytes};
    co_await stage.client.allocate(stage.file, range, SizeRule::extend);
  }
  const ByteRange last{2 * 560 * kBlockBytes, kBlockBytes};
  co_await stage.client.write(stage.file, last);
  co_await stage.client.sync_volume();

  stage.trial.cuts = cuts;
  TaskGroup truncation(stage.trial.sim().scheduler());
  truncation.spawn(stage.client.truncate(stage.file, kBlockBytes + kGrainBytes));
  co_await stage.client.sync(kRootInode);
  co_await stage.client.truncate(stage.file, last.end());
  co_await truncation.wait_until_fewer_than(1);
}

constexpr std::array kStepKinds = {mirroring,
                                   mirroring_without_a_copy,
                                   cleaning,
                                   dropping_a_slot,
                                   migrating,
                                   riding_on_another_commit,
                                   reusing_freed_blocks,
                                   first_writes_racing_a_move,
                                   moving_before_a_first_write_is_recorded,
                                   zeroing_overtaken_by_a_move,
                                   wrapping_the_journal,
                                   truncating_in_steps};

Task<> run_on_stage(Trial& trial, Task<> (*step)(Stage&), Tier from) {
  Stage stage{trial, Client(trial), from};
  Puppet::install(trial.volume()).new_data = from;
  stage.file = *co_await stage.client.create(kStepped);
  const ByteRange whole{0, kSteppedBlocks * kBlockBytes};
  co_await stage.client.write(stage.file, whole);
  co_await stage.client.sync_volume();

  trial.cuts = {.share = 1, .states = 2, .recovery_share = 0.02};
  co_await step(stage);
}

void run_step(Trial& trial, uint64_t number) {
  trial.start(small_setup(), std::chrono::milliseconds(1));
  const Tier from = kTiers[number / kStepKinds.size() % kTiers.size()];
  trial.sim().run(run_on_stage(trial, kStepKinds[number % kStepKinds.size()], from));
}

}  // namespace

const Scenario kSteps{"steps", []() -> uint64_t { return kStepKinds.size() * kTiers.size(); },
                      run_step};

}  // namespace mostfs::testing
