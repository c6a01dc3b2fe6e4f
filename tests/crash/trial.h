// One run of the simulator: a volume, its model, and the power cuts that are tried on it.
//
// Trying a cut does not disturb the run. The trial copies what the devices might be left with,
// recovers that as another volume, compares it with the model, and gives it to the checker.
#pragma once

#include <set>

#include "tests/crash/model/model.h"
#include "tests/sim/sim_volume.h"

namespace mostfs::testing {

struct Tally {
  uint64_t runs = 0;
  uint64_t states = 0;  // Recovered, compared and checked.
  uint64_t states_in_recovery = 0;
  uint64_t states_with_mirrors = 0;
  uint64_t states_with_packed_copies = 0;
  uint64_t moved_bytes = 0;
  uint64_t compacted_bytes = 0;
  uint64_t refusals_for_space = 0;
  uint64_t faults = 0;  // Requests that were made to fail.

  bool operator==(const Tally&) const = default;
};

// A cut point is each write that reaches a device, each flush, and the end of each operation.
struct CutPlan {
  double share = 0;           // Of the cut points, those that are tried.
  int states = 1;             // Tried at each of them.
  double recovery_share = 0;  // Of the states, those whose recovery is cut at every point.
};

enum class Crash { power_cut, kill };

class Trial {
 public:
  // If `verbose`, it prints what happens.
  Trial(uint64_t seed, Tally& tally, bool verbose);

  // Formats a volume on devices that are full of garbage, and mounts it.
  void start(SimSetup setup, Duration scatter);

  // Compares the volume with the model, unmounts it, and tries a last cut.
  void finish();

  // Runs `load`, which should end soon once has_crashed(). Then the trial goes on with a new mount
  // of what a crash left after so many cut points.
  void crash_during(Task<> load, Crash crash, uint64_t cut_points);
  bool has_crashed() const { return wreck_.has_value(); }

  // Without a crash, everything that has succeeded is there. No request fails meanwhile.
  void compare_live();

  // Whether it succeeded.
  bool mount();
  void unmount();

  // For the end of an operation: reports an error that is not tolerated, and is a cut point.
  void conclude(const std::string& operation, const Status& status);

  // Only the first failure is kept.
  void expect(const Status& status, std::string_view context);
  const Status& outcome() const { return outcome_; }
  void note(const std::string& event);

  SimVolume& sim() { return *sim_; }
  Volume& volume() { return sim_->volume(); }
  Model& model() { return *model_; }
  Tick tick() { return model_->tick(sim_->scheduler().now()); }
  Random& random() { return random_; }
  Tally& tally() { return tally_; }

  CutPlan cuts;
  std::set<Errc> tolerated;

 private:
  struct Wreck {
    PerTier<Medium> media;
    Model model;
  };

  void attach(PerTier<Medium> media);
  void cut_point();
  void take_wreck();
  void examine(PerTier<Medium> media, bool cut_recovery);
  Status recover(SimVolume& recovered);

  Random random_;
  Random cut_random_;  // Apart, so that what is tried does not change what happens.
  Tally& tally_;
  bool verbose_;
  Status outcome_;

  SimSetup setup_;
  Duration scatter_{};
  std::optional<Model> model_;
  std::optional<std::pair<Crash, uint64_t>> crash_in_;
  std::optional<Wreck> wreck_;
  std::optional<SimVolume> sim_;
};

// What the devices hold where nothing was ever written.
constexpr std::byte kGarbageByte{0xa5};

}  // namespace mostfs::testing
