// A scenario is a family of runs. Its name and a number settle everything that happens in one.
#pragma once

#include <span>

#include "tests/crash/client.h"

namespace mostfs::testing {

struct Scenario {
  std::string_view name;

  // The numbers below this go through all its cases. Higher ones repeat them with other luck.
  uint64_t (*cases)();
  void (*run)(Trial& trial, uint64_t number);
};

// Every cut point of short workloads.
extern const Scenario kSequences;
extern const Scenario kSteps;
extern const Scenario kPacking;

// Random cuts in long ones: under each policy and across switches, and on a full volume.
extern const Scenario kRandom;
extern const Scenario kFull;
// The same with no room for more metadata, and on sparse images whose host is full.
extern const Scenario kCramped;
extern const Scenario kSparse;

// Failing requests: at each point of a short workload, and at random in long ones.
extern const Scenario kFaults;
extern const Scenario kFlaky;

// Pins, moves, scrubs, growth, discards, salvage and replacements beside a random load.
extern const Scenario kMaintenance;
// Compaction beside such a load, also on a volume without a free slot.
extern const Scenario kCompaction;

std::span<const Scenario* const> all_scenarios();

// The error, like the last words of a run that aborts or spins, ends with a command that replays
// it.
Status run_scenario(const Scenario& scenario, uint64_t number, Tally& tally, bool verbose = false);

// Small devices, and the smallest journal, which is checkpointed after a few commits.
SimSetup small_setup();

}  // namespace mostfs::testing
