// An administrator's operations in the middle of random ones, through several crashes. None of them
// may change what a user reads, so the model does not hear of them.
#include "fs/maintenance/maintenance.h"

#include "tests/crash/operations.h"
#include "tests/crash/puppet.h"
#include "tests/crash/scenarios/scenarios.h"

namespace mostfs::testing {
namespace {

constexpr int kMaintenanceLives = 3;
constexpr int kOperationsBesideMaintenance = 80;

InodeId any_inode(Trial& trial) {
  const auto links = trial.model().links();
  return links.empty() ? kRootInode : links[trial.random().below(links.size())].inode;
}

Status unless(Errc excused, const Status& status) {
  return !status.ok() && status.error().code() == excused ? success() : status;
}

Task<Status> pin_something(Trial& trial) {
  const Pin pin = kPins[trial.random().below(kPins.size())];
  co_return unless(Errc::stale,
                   co_await trial.volume().maintenance().pins.set(any_inode(trial), pin));
}

Task<Status> move_something(Trial& trial) {
  const Tier tier = kTiers[trial.random().below(kTiers.size())];
  const auto moved =
      co_await trial.volume().maintenance().relocator.step(any_inode(trial), 0, tier);
  co_return moved.ok() ? success() : unless(Errc::stale, moved.error());
}

// The devices are sound, so any fault is one of the file system or of the scrub.
Task<Status> scrub_again(Trial& trial) {
  Jobs& jobs = trial.volume().maintenance().jobs;
  const JobStatus last = jobs.status();
  if (last.repaired + last.unrepaired > 0) co_return Error(Errc::corrupt, "a scrub found faults");
  if (last.error) co_return Error(Errc::corrupt, *last.error);
  co_return unless(Errc::busy, jobs.start_scrub());
}

Task<Status> grow_a_device(Trial& trial) {
  trial.sim().device(kTiers[trial.random().below(kTiers.size())]).medium().size_bytes +=
      kExtentBytes;
  CO_TRY(co_await trial.volume().maintenance().jobs.grow());
  co_return success();
}

Task<Status> trim_and_move(Trial& trial) {
  CO_TRY(co_await move_something(trial));
  if (trial.random().chance(0.8)) co_return success();
  const TrimRequest everything;
  CO_TRY(co_await trial.volume().maintenance().trimmer.trim(everything));
  co_return success();
}

// The member that was replaced is the next target, so it is full of plausible old blocks.
Task<Status> replace_again(Trial& trial) {
  Jobs& jobs = trial.volume().maintenance().jobs;
  const JobStatus last = jobs.status();
  if (last.error) co_return Error(Errc::corrupt, *last.error);
  if (last.state == kJobRunning) {
    if (trial.random().chance(0.98)) co_return success();
    co_return unless(Errc::busy, co_await jobs.cancel("replace"));
  }
  const ReplaceRequest request{kTiers[trial.random().below(kTiers.size())], "/spare"};
  co_return co_await jobs.start_replace(request);
}

// After a power cut either device mounts alone. The performance device then gives what both would,
// or an I/O error.
Status compare_salvage(Trial& trial) {
  const PerTier<Medium> media = trial.sim().media_after_power_cut(trial.random());
  SimSetup setup;
  setup.settings.read_only = true;
  SimVolume whole(setup, media);
  SimVolume alone(setup, media);
  TRY(whole.mount());
  TRY(alone.mount_alone(Tier::capacity));
  TRY(alone.unmount());
  TRY(alone.mount_alone(Tier::performance));
  for (const NameLink& link : trial.model().links()) {
    for (uint64_t offset = 0; offset < 12 * kBlockBytes; offset += kBlockBytes) {
      const Result<std::string> expected = whole.read(link.inode, offset, kBlockBytes);
      if (!expected.ok()) break;
      const Result<std::string> found = alone.read(link.inode, offset, kBlockBytes);
      if (found.ok() ? *found != *expected : found.error().code() != Errc::io) {
        return Error(Errc::corrupt, "a degraded mount shows other data than a whole one");
      }
    }
  }
  return success();
}

Task<Status> salvage(Trial& trial) {
  co_return compare_salvage(trial);
}

using Chore = Task<Status> (*)(Trial&);
constexpr std::array<Chore, 8> kChores = {pin_something, move_something, scrub_again,
                                          grow_a_device, trim_and_move,  salvage,
                                          replace_again, replace_again};

// Like the mover's stirrer, it slows down so that a rest is cheap.
Task<> work_beside_load(Trial& trial, Chore chore) {
  Scheduler& scheduler = trial.sim().scheduler();
  TaskGroup load(scheduler);
  load.spawn(run_random_operations(trial, kOperationsBesideMaintenance, false));
  for (Duration pause = std::chrono::microseconds(500); load.running() > 0; pause += pause / 4) {
    trial.conclude("maintenance", co_await chore(trial));
    co_await scheduler.sleep_for(pause);
  }
}

void run_maintenance(Trial& trial, uint64_t number) {
  const Chore chore = kChores[number % kChores.size()];
  Random& random = trial.random();
  SimSetup setup = small_setup();
  setup.bytes = {24 * kMiB, 24 * kMiB};
  setup.settings.discard = chore == trim_and_move;
  trial.tolerated = {Errc::no_space, Errc::not_permitted};
  trial.start(setup, std::chrono::microseconds(500 << random.below(4)));
  if (chore == replace_again) {
    const Image garbage(kGarbageByte);
    trial.sim().add_spare({setup.bytes.capacity, garbage, WriteCache(garbage)});
  }

  trial.cuts = {.share = 0.1, .recovery_share = 0.01};
  for (int life = 0; life < kMaintenanceLives && trial.outcome().ok(); ++life) {
    Puppet::install(trial.volume());
    trial.crash_during(work_beside_load(trial, chore),
                       random.chance(0.25) ? Crash::kill : Crash::power_cut,
                       random.below(4 * kOperationsBesideMaintenance));
  }
  trial.sim().loop().run_for(std::chrono::seconds(1));
}

}  // namespace

const Scenario kMaintenance{"maintenance", []() -> uint64_t { return kChores.size(); },
                            run_maintenance};

}  // namespace mostfs::testing
