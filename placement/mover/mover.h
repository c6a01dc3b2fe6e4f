// The mover carries out moves, one at a time. There are four kinds, in this order of priority:
//
// - A required move is one that the volume needs because space is short.
// - A requested move is one that a user has asked for, and waits for.
// - A pin move brings a misplaced extent to the device that it is pinned to.
// - An optional move is the policy's choice. Only these are held back by the migration rate and the
//   daily budget.
//
// Two things go on beside the moves: bytes that have just been read are packed, and WriteBack
// writes dirty subpages home.
#pragma once

#include "extent/runtime/task_group.h"
#include "extent/table/copier.h"
#include "placement/mover/budget.h"
#include "placement/mover/write_back.h"
#include "placement/policy.h"
#include "placement/relief.h"

namespace mostfs {

class Mover {
 public:
  // `policy` refers to the owner's pointer, so the mover follows a change of policy.
  Mover(Scheduler& scheduler, Store& store, Copier& copier, PackIndex& index, Packer& packer,
        HeatMap& heat, PlacementState& state, const std::unique_ptr<Policy>& policy);

  void start();

  // Returns when the move under way has ended.
  Task<> stop();

  // Grants one interval's worth of the migration rate. What is not used is not saved up.
  void begin_interval(Duration length);

  // Makes the mover look for work. Call it when free space has shrunk or a pin has changed.
  void wake() { work_.notify_all(); }

  // Packs bytes that have just been read, in the background. That is optional copying too, and is
  // left undone if its limits are used up.
  void admit(const ExtentRange& range, ConstBytes bytes);

  // Waits for the move under way, or for a required move. If there is neither, it returns
  // Relief::none at once.
  Task<Relief> finish_a_move();

  // Makes a requested move, after which the extent is only on `tier`. It evicts other extents if
  // that device is full, and fails if the extent is pinned to the other device.
  Task<Status> move_now(ExtentId extent, Tier tier);

  // Whether a move may be counting on a free slot of the performance device.
  bool awaits_performance_slot() const;

  // Whether misplaced extents are being moved. If not, those that are left cannot be moved for now.
  bool is_meeting_pins() const;

  // Optional copying that is not a move shares the migration rate and the budget through these.
  bool allows_optional_copy() const {
    return credit_bytes_ > 0 && !state_.guidance.pause_copying && budget_.allows_a_move();
  }
  void charge_to_rate(uint64_t bytes);

  Budget& budget() { return budget_; }
  const Budget& budget() const { return budget_; }

  bool is_moving(ExtentId extent) const {
    return moving_ && moving_->purpose != Move::Purpose::vacate && moving_->extent == extent;
  }
  Task<> wait_until_not_moving(ExtentId extent);

  // Returns the bytes that were copied for `purpose` since the mount.
  uint64_t copied_bytes(Move::Purpose purpose) const { return copied_bytes_[raw(purpose)]; }

  uint64_t written_home_bytes() const { return write_back_.written_bytes(); }

 private:
  Task<> run();
  std::optional<Move> next_pin_move() const;
  bool may_copy();
  std::optional<Move> next_optional_move();
  Task<> run_admission(ExtentRange range, Buffer bytes);
  Task<> run_mandatory_move(Move move, std::optional<ExtentId> pinned);
  Task<> run_optional_move(Move move);
  Task<Status> run_requested_move(ExtentId extent, Tier tier);
  Task<Status> carry_out(Move move);
  Task<Status> perform(Move move);
  Task<Status> move_whole_copy(Move move);
  Task<Result<uint64_t>> evict(Subpages unwanted);
  Task<Status> count_packing(Task<Result<uint64_t>> step);
  uint64_t moved_bytes() const { return copier_.copied_bytes() + packed_bytes_; }
  void note_outcome(ExtentId extent, const Status& status);
  void forget_failures();
  void hasten_release(ExtentId extent);

  Store& store_;
  Copier& copier_;
  PackIndex& index_;
  Packer& packer_;
  HeatMap& heat_;
  PlacementState& state_;
  const std::unique_ptr<Policy>& policy_;
  Budget budget_;
  WriteBack write_back_;

  bool running_ = false;
  bool in_mandatory_move_ = false;  // A required move or a pin move is under way.
  std::optional<Move> moving_;
  uint32_t requested_moves_ = 0;  // The calls of move_now() that have not returned.

  // After a failed move, an extent is left alone until forget_failures() runs.
  std::set<ExtentId> failed_pins_;  // Pin moves pass over these.
  std::set<ExtentId> set_aside_;    // The heat map hides these.
  Duration since_retry_{};

  int64_t credit_bytes_ = 0;  // What optional moves may still copy in this interval.
  uint64_t admitting_bytes_ = 0;
  uint64_t packed_bytes_ = 0;  // What the packer has copied for moves.
  std::array<uint64_t, raw(Move::Purpose::vacate) + 1>
      copied_bytes_{};  // Indexed by Move::Purpose.
  Signal work_;
  Signal finished_;
  TaskGroup background_;
};

}  // namespace mostfs
