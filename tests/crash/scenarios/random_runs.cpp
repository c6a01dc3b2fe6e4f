// Long runs of random operations. Each goes on through several crashes, so that a recovered volume
// is also used, and crashed again.
#include "tests/crash/operations.h"
#include "tests/crash/puppet.h"
#include "tests/crash/scenarios/scenarios.h"

namespace mostfs::testing {
namespace {

constexpr int kLives = 3;
constexpr int kOperationsPerLife = 120;

// One for each policy, one that switches among them, and one for the puppet.
uint64_t regimes() {
  return every_policy().size() + 2;
}

void start_at_random(Trial& trial, SimSetup setup, uint64_t number) {
  Random& random = trial.random();
  const std::vector<PlacementSettings> policies = every_policy();
  if (number % regimes() < policies.size()) setup.settings.placement = policies[number % regimes()];
  setup.settings.placement.mirror_max = {.share = 0.4};

  // A cache of two nodes interrupts transactions all the time.
  if (random.chance(0.4)) setup.settings.cache_bytes = 4 * format::kNodeBytes;
  if (random.chance(0.3)) setup.journal_bytes *= 4;
  if (random.chance(0.5)) setup.disks = {*disk_profile("optane"), *disk_profile("nvme")};
  trial.start(setup, std::chrono::microseconds(100 << random.below(8)));
}

// `prepare` runs at the start of each life.
void live_and_crash(Trial& trial, uint64_t number, const std::function<void()>& prepare) {
  Random& random = trial.random();
  const uint64_t from_last = regimes() - 1 - number % regimes();
  trial.cuts = {.share = 0.1, .recovery_share = 0.01};
  for (int life = 0; life < kLives && trial.outcome().ok(); ++life) {
    if (from_last == 0) Puppet::install(trial.volume()).packing.reset();
    prepare();
    trial.crash_during(run_random_operations(trial, kOperationsPerLife, from_last == 1),
                       random.chance(0.25) ? Crash::kill : Crash::power_cut,
                       random.below(4 * kOperationsPerLife));
  }
}

void run_random(Trial& trial, uint64_t number) {
  start_at_random(trial, small_setup(), number);
  live_and_crash(trial, number, [] {});
}

// Leaves a few blocks, in a file that no operation can pick or has to read.
Task<> fill_up(Trial& trial) {
  Volume& volume = trial.volume();
  const NewInode description{.mode = S_IFREG};
  const Result<Inode> ballast = co_await volume.names().create_unnamed(kRootInode, description);
  if (!ballast.ok()) co_return;
  const Usage usage = must(co_await volume.usage());
  const uint64_t blocks = usage.free_blocks - std::min(usage.free_blocks, trial.random().below(24));
  const ByteRange range{0, std::max<uint64_t>(blocks, 1) * kBlockBytes};
  trial.conclude("fill", co_await volume.space().allocate(ballast->id, range, SizeRule::keep));
}

void run_full(Trial& trial, uint64_t number) {
  SimSetup setup = small_setup();
  setup.bytes = {format::kMinDeviceBytes, format::kMinDeviceBytes};
  trial.tolerated = {Errc::no_space};
  start_at_random(trial, setup, number);
  // The first life leaves mirrors, which have to be given up.
  int lives = 0;
  live_and_crash(trial, number, [&] {
    if (lives++ > 0) trial.sim().run(fill_up(trial));
  });
}

// Takes all the room that new metadata may have, in a file that each recovery has to delete.
Task<> fill_up_metadata(Trial& trial) {
  Volume& volume = trial.volume();
  const NewInode description{.mode = S_IFREG};
  const Result<Inode> ballast = co_await volume.names().create_unnamed(kRootInode, description);
  if (!ballast.ok()) co_return;
  co_await fill_up(trial);
  const CutPlan cuts = std::exchange(trial.cuts, {});
  const XattrRules rules;
  Status status;
  const std::string value(format::kMaxXattrBytes >> trial.random().below(3), 'x');
  for (int i = 0; status.ok(); ++i) {
    const std::string name = "user." + std::to_string(i);
    status = co_await volume.attributes().set_xattr(ballast->id, name, value, rules);
  }
  trial.cuts = {.share = cuts.share / 2};
  trial.conclude("fill the metadata", status);
}

void run_cramped(Trial& trial, uint64_t number) {
  SimSetup setup = small_setup();
  setup.bytes = {format::kMinDeviceBytes, 2 * format::kMinDeviceBytes};
  trial.tolerated = {Errc::no_space};
  start_at_random(trial, setup, number);
  // The first life leaves files to punch, rename and delete.
  int lives = 0;
  live_and_crash(trial, number, [&] {
    if (lives++ > 0) trial.sim().run(fill_up_metadata(trial));
  });
}

// Data may be refused, but the volume must stay writable, and mount again while the host is full.
void run_sparse(Trial& trial, uint64_t number) {
  SimSetup setup = small_setup();
  setup.sparse = true;
  trial.tolerated = {Errc::no_space};
  start_at_random(trial, setup, number);
  live_and_crash(trial, number, [&] {
    for (const Tier tier : kTiers) {
      trial.sim().device(tier).medium().host->free_blocks = trial.random().below(100);
    }
  });
}

void run_flaky(Trial& trial, uint64_t number) {
  trial.tolerated = {Errc::io, Errc::read_only};
  start_at_random(trial, small_setup(), number);
  live_and_crash(trial, number, [&] {
    for (const Tier tier : kTiers) {
      const double rate = trial.random().fraction() / 50;
      trial.sim().device(tier).on_request = [&trial, rate](const FakeRequest& request) -> Status {
        if (request.operation == DiskOperation::flush || !trial.random().chance(rate)) return {};
        ++trial.tally().faults;
        return Errc::io;
      };
    }
  });
}

}  // namespace

const Scenario kRandom{"random", regimes, run_random};
const Scenario kFull{"full", regimes, run_full};
const Scenario kCramped{"cramped", regimes, run_cramped};
const Scenario kSparse{"sparse", regimes, run_sparse};
const Scenario kFlaky{"flaky", regimes, run_flaky};

}  // namespace mostfs::testing
