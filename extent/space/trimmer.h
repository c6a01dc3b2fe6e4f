// The Trimmer tells the devices which slots are free. A slot is free only once the record that gave
// it up is durable, so nothing that a power cut could bring back is ever discarded.
//
// A salvage of the capacity device alone finds the last checkpoint, without the journal. So that it
// never reads zeros, that device's slots also wait until the checkpoint no longer names them.
#pragma once

#include <map>

#include "extent/store/store.h"

namespace mostfs {

// The fields are those of FITRIM. The performance device's bytes are numbered first, and the
// capacity device's follow them.
struct TrimRequest {
  uint64_t start = 0;
  uint64_t bytes = UINT64_MAX;
  uint64_t least_bytes = 0;  // Shorter stretches of free space are left alone.
};

class Trimmer {
 public:
  Trimmer(Scheduler& scheduler, Store& store);

  // With `follow_releases`, it discards slots in the background soon after they become free.
  void start(bool follow_releases);
  Task<> stop();

  // Returns how many bytes were discarded. It fails with `unsupported` if neither device can
  // discard.
  Task<Result<uint64_t>> trim(TrimRequest request);

 private:
  // A sweep is one pass over a range of slots, which discards the free ones.
  struct Sweep {
    uint32_t first = UINT32_MAX;
    uint32_t end = 0;
    uint32_t least_slots = 1;
    bool only_released = false;
  };

  void note_release(Tier tier, Slot slot);
  void hold_until_checkpoint(Slot slot);
  bool is_held(Slot slot) const;
  Task<> run();
  Task<Result<uint64_t>> sweep(Tier tier, Sweep slots);
  uint32_t take_stretch(Tier tier, const Sweep& slots);

  Scheduler& scheduler_;
  Store& store_;
  // These slots were released, and no sweep has looked at them since.
  PerTier<std::vector<bool>> released_;
  PerTier<Sweep> pending_;  // The next sweep covers all of those slots.
  // Each of these capacity slots is kept until that journal record is in a checkpoint.
  std::map<Slot, uint64_t> held_;
  uint64_t pruned_at_tail_ = 0;
  TimePoint next_capacity_sweep_{};
  PerTier<bool> unsupported_;
  PerTier<bool> discarding_;
  bool stopping_ = false;
  Signal work_;
  Signal stopped_;
  Signal discarded_;
  TaskGroup background_;
};

}  // namespace mostfs
