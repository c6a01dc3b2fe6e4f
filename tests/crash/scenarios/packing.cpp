// Each step in the life of a packed copy, with reads, writes and syncs racing it. Every cut point
// is tried several times.
#include "tests/crash/client.h"
#include "tests/crash/puppet.h"
#include "tests/crash/scenarios/scenarios.h"

namespace mostfs::testing {
namespace {

constexpr Name kPackedName{kRootInode, "packed"};
// The file's blocks lie on both sides of the border between two records of the index.
constexpr uint64_t kFirstPackedBlock = format::kSubpagesPerGroup - 3;
constexpr uint64_t kPackedBlocks = 6;

// A synced file in extent 0, on the capacity device.
struct PackingStage {
  Trial& trial;
  Client client;
  InodeId file{};

  static ByteRange range(uint64_t block, uint64_t blocks) {
    return {(kFirstPackedBlock + block) * kBlockBytes, blocks * kBlockBytes};
  }

  Task<> move(Move::Purpose purpose) {
    const bool promotes = purpose == Move::Purpose::promote;
    const BlockSet subpages(BlockRange{kFirstPackedBlock, kPackedBlocks});
    return client.move({purpose, ExtentId{0}, Tier::performance, subpages, promotes});
  }

  Task<> write(uint64_t block, uint64_t blocks, Packing packing) {
    Puppet::install(trial.volume()).packing = packing;
    return client.write(file, range(block, blocks));
  }

  Task<> read(uint64_t block, uint64_t blocks) {
    Puppet::install(trial.volume()).packing = Packing::wanted;
    return client.read(file, range(block, blocks));
  }

  // A commit for another file, which carries along whatever is ready.
  Task<> commit() {
    co_await client.change_mode(kRootInode, 0700 + trial.random().below(64));
    co_await client.sync(kRootInode);
  }

  // Afterwards there are clean, dirty and absent subpages.
  Task<> spread() {
    co_await read(0, 4);
    co_await write(2, 3, Packing::wanted);
    co_await client.sync(file, SyncScope::data);
  }

  Task<> race(Task<> step) {
    TaskGroup background(trial.sim().scheduler());
    background.spawn(std::move(step));
    Random& random = trial.random();
    for (int i = 0; i < 5; ++i) {
      const Packing packing = random.chance(0.6) ? Packing::wanted : Packing::unwanted;
      co_await write(random.below(kPackedBlocks), 1 + random.below(2), packing);
      if (random.chance(0.4)) co_await read(random.below(kPackedBlocks), 2);
      if (random.chance(0.3)) co_await client.sync(file, SyncScope::data);
      if (random.chance(0.3)) co_await commit();
    }
    co_await background.wait_until_fewer_than(1);
  }

  // Takes whatever places have been given up.
  Task<> reuse_places() {
    Puppet::install(trial.volume()).packing = Packing::wanted;
    const InodeId fresh = *co_await client.create_unnamed();
    const ByteRange all{0, 2 * kPackedBlocks * kBlockBytes};
    co_await client.write(fresh, all);
  }
};

Task<> packing_what_is_read(PackingStage& stage) {
  return stage.race(stage.read(0, kPackedBlocks));
}

Task<> packing_what_is_not_flushed(PackingStage& stage) {
  for (uint64_t block = 0; block < kPackedBlocks; ++block) {
    co_await stage.write(block, 1, Packing::unwanted);
    co_await stage.read(block, 1);
    co_await stage.client.rest(std::chrono::milliseconds(10));
    co_await stage.commit();
  }
}

Task<> fetching(PackingStage& stage) {
  return stage.race(stage.move(Move::Purpose::pack));
}

template <Move::Purpose purpose>
Task<> moving_a_packed_copy(PackingStage& stage) {
  co_await stage.spread();
  co_await stage.race(stage.move(purpose));
  co_await stage.reuse_places();
}

Task<> writing_home(PackingStage& stage) {
  co_await stage.spread();
  co_await stage.race(stage.client.rest(std::chrono::seconds(15)));
}

Task<> deleting_a_packed_file(PackingStage& stage) {
  co_await stage.spread();
  co_await stage.client.truncate(stage.file, (kFirstPackedBlock + 3) * kBlockBytes);
  co_await stage.move(Move::Purpose::evict);
  co_await stage.reuse_places();
  co_await stage.client.remove(kPackedName);
  stage.client.forget(stage.file);
  co_await stage.reuse_places();
}

constexpr std::array kPackingSteps = {packing_what_is_read,
                                      packing_what_is_not_flushed,
                                      fetching,
                                      moving_a_packed_copy<Move::Purpose::evict>,
                                      moving_a_packed_copy<Move::Purpose::vacate>,
                                      moving_a_packed_copy<Move::Purpose::promote>,
                                      writing_home,
                                      deleting_a_packed_file};

Task<> run_on_packing_stage(Trial& trial, Task<> (*step)(PackingStage&)) {
  PackingStage stage{trial, Client(trial)};
  Puppet::install(trial.volume()).new_data = Tier::capacity;
  stage.file = *co_await stage.client.create(kPackedName);
  const ByteRange whole{0, (kFirstPackedBlock + kPackedBlocks + 2) * kBlockBytes};
  co_await stage.client.write(stage.file, whole);
  co_await stage.client.sync_volume();
  trial.cuts = {.share = 1, .states = 2, .recovery_share = 0.02};
  co_await step(stage);
}

void run_packing(Trial& trial, uint64_t number) {
  trial.start(small_setup(), std::chrono::milliseconds(1));
  trial.sim().run(run_on_packing_stage(trial, kPackingSteps[number % kPackingSteps.size()]));
}

}  // namespace

const Scenario kPacking{"packing", []() -> uint64_t { return kPackingSteps.size(); }, run_packing};

}  // namespace mostfs::testing
