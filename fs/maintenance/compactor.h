// The Compactor turns free blocks into free slots, which metadata, pins and mirrors need. It works
// in rounds, each of which chooses a batch of the emptiest extents and evacuates it.
//
// A round serves one of four needs, in this order of priority:
//
// - A caller is waiting, and would otherwise be refused.
// - A pin cannot be met without a slot.
// - The policy has no room for its copies. This keeps to the migration rate and the daily budget.
// - The volume is untidy. This keeps to them too, and also yields to the foreground.
#pragma once

#include "fs/maintenance/evacuation.h"
#include "fs/maintenance/tidiness.h"

namespace mostfs {

class Compactor {
 public:
  explicit Compactor(VolumeParts parts);

  // From here on, the allocator and the store ask it for slots.
  void start();
  // Returns when the step under way has ended.
  Task<> stop();

  // Waits until a slot has been freed, or none can be. The caller may hold locks on blocks, whose
  // extents are then passed over.
  Task<Relief> free_a_slot();

  // Whether a pin that lacks a slot may yet get one.
  bool is_working_for_pins() const;

  // These are totals since the mount.
  uint64_t copied_bytes() const { return copied_bytes_; }
  uint64_t rounds() const { return rounds_; }

 private:
  enum class Need : uint8_t { caller, pin, policy, tidiness };
  enum class Outcome { gained, nothing_to_gain, failed, broken_off };

  // While all of this stays the same, there is no use in surveying the extents again.
  struct Outlook {
    uint64_t used_blocks;
    uint64_t extents;
    uint64_t claims;
    uint32_t free_performance_slots;
    bool has_frees_pending;
    bool capacity_is_resting;

    bool operator==(const Outlook&) const = default;
  };

  // Keeps a need that could not be served from being tried again too soon.
  struct Setback {
    TimePoint until{};
    std::optional<Outlook> hopeless;
    uint32_t failures = 0;
  };

  Task<> run();
  std::optional<Need> next_need();
  bool may_try(Need need) const;
  Task<Outcome> serve(Need need);
  Task<Outcome> compact_pool(Need need, CompactionTarget target);
  void note_outcome(Need need, Outcome outcome, const Outlook& before);
  Task<std::vector<CompactionTarget>> targets_for(Need need);
  Task<Outcome> run_round(Need need, CompactionBatch batch);
  Task<Status> wait_for_turn(Need need, PoolId pool);
  Task<Status> take_step(Need need, Evacuation& evacuation);
  Task<> catch_up_with_deletions();
  Task<Status> release_slots();
  void answer_callers(Relief relief);

  bool pins_need_slots() const;
  bool helps_pins(PoolId pool) const;
  uint64_t misplaced_extents() const;
  bool has_full_host() const;
  Outlook outlook() const;

  VolumeParts parts_;
  Tidiness tidiness_;
  Progress progress_;
  bool running_ = false;
  std::array<Setback, 4> setbacks_;  // Indexed by Need.
  bool is_tidying_ = false;          // The last round for tidiness gained slots.
  uint64_t misplaced_in_vain_ = 0;   // So many were misplaced when nothing could be done for them.

  bool has_callers_ = false;
  uint64_t answers_ = 0;
  Relief answer_ = Relief::none;

  uint64_t copied_bytes_ = 0;
  uint64_t rounds_ = 0;
  Signal work_;
  Signal answered_;
  TaskGroup background_;
};

}  // namespace mostfs
