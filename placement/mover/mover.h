// Carries out moves, one at a time. First come those that the volume needs, then those that a user
// waits for, then those for pins. The policy's come last, within the migration rate and the budget.
#pragma once

#include "extent/runtime/task_group.h"
#include "extent/table/copier.h"
#include "placement/mover/budget.h"
#include "placement/policy.h"
#include "placement/relief.h"

namespace mostfs {

class Mover {
 public:
  // `policy` is whichever is in force.
  Mover(Scheduler& scheduler, Store& store, Copier& copier, HeatMap& heat, PlacementState& state,
        const std::unique_ptr<Policy>& policy);

  void start();

  // Finishes the move under way.
  Task<> stop();

  // Grants one interval's worth of the migration rate. What is not used is not saved up.
  void begin_interval(Duration length);

  // Call it when free space has shrunk.
  void wake() { work_.notify_all(); }

  // Waits for the end of the move under way, or of one that must be made.
  Task<Relief> finish_a_move();

  // Leaves an extent that is not pinned on `tier` alone, and makes room there if need be.
  Task<Status> move_now(ExtentId extent, Tier tier);

  // Whether pinned extents are on their way home. If not, those that are left cannot get there.
  bool is_meeting_pins() const;

  Budget& budget() { return budget_; }
  const Budget& budget() const { return budget_; }

  bool is_moving(ExtentId extent) const { return moving_ == extent; }
  Task<> wait_until_not_moving(ExtentId extent);

  // Since the mount.
  uint64_t copied_bytes(Move::Purpose purpose) const { return copied_bytes_[raw(purpose)]; }

 private:
  Task<> run();
  std::optional<Move> next_duty() const;
  std::optional<Move> next_optional_move();
  Task<Status> run_errand(ExtentId extent, Tier tier);
  Task<Status> carry_out(Move move);
  Task<Status> perform(Move move);
  void forget_failures();
  void hasten_release(ExtentId extent);

  Store& store_;
  Copier& copier_;
  HeatMap& heat_;
  PlacementState& state_;
  const std::unique_ptr<Policy>& policy_;
  Budget budget_;

  bool running_ = false;
  bool on_duty_ = false;
  std::optional<ExtentId> moving_;
  uint32_t errands_ = 0;          // Calls of move_now().
  std::set<ExtentId> failed_;     // Pinned extents that are left alone for a while.
  std::set<ExtentId> set_aside_;  // Extents whose move failed. Heat hides them for as long.
  Duration since_retry_{};
  int64_t credit_bytes_ = 0;
  std::array<uint64_t, 4> copied_bytes_{};
  Signal work_;
  Signal finished_;
  TaskGroup background_;
};

}  // namespace mostfs
