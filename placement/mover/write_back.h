// WriteBack brings dirty packed subpages home, in rounds. A round goes once across the capacity
// device, in batches, and gives way to foreground requests there.
//
// Data that waits is safe against a power cut, but not against the loss of the performance device.
// So the first round comes soon. If writes trickle on, rounds follow ever more seldom, which makes
// for larger batches and lets a disk sleep.
#pragma once

#include "extent/packed/packer.h"
#include "extent/runtime/task_group.h"
#include "placement/policy.h"

namespace mostfs {

class WriteBack {
 public:
  WriteBack(Scheduler& scheduler, Packer& packer, const PlacementState& state)
      : scheduler_(scheduler),
        packer_(packer),
        state_(state),
        tick_(scheduler),
        background_(scheduler) {}

  void start();
  Task<> stop();

  // Call this once an interval.
  void tick() { tick_.notify_all(); }

  // Writes one batch home, from that slot of the capacity device on. It returns where the next
  // batch would begin, or nothing at the end of the device.
  Task<std::optional<Slot>> write_batch(Slot from);

  uint64_t written_bytes() const { return written_bytes_; }

 private:
  Task<> run();
  Task<> run_round();
  bool is_due(Duration waited) const;
  bool is_in_the_way() const;

  Scheduler& scheduler_;
  Packer& packer_;
  const PlacementState& state_;
  bool running_ = false;
  Duration pause_{};
  uint64_t written_bytes_ = 0;
  Signal tick_;
  TaskGroup background_;
};

}  // namespace mostfs
