// Bounds the memory of the reads and writes that are under way.
//
// While few are, each starts at once. Beyond that, a request waits in the lane of the device that
// it needs. Every lane has its own budget, so a stalled device holds up only those that need it.
// All of this needs the core lock.
#pragma once

#include <array>
#include <unordered_map>

#include "extent/runtime/byte_budget.h"
#include "extent/runtime/task.h"
#include "extent/units.h"
#include "placement/device_need.h"

namespace mostfs {

class Lanes {
  struct Lane;

 public:
  // What one request has taken. Give it to leave() when its memory is free again.
  struct Place {
    ByteBudget* budget = nullptr;
    uint64_t bytes = 0;
    Lane* lane = nullptr;
    InodeId file{};
  };

  // Each request is counted with this much besides its data, which also bounds the number of small
  // ones.
  static constexpr uint64_t kOverheadBytes = 16 * kKiB;

  explicit Lanes(Scheduler& scheduler);

  // Gives a place without asking which device the request needs, or nothing if too much is under
  // way for that.
  std::optional<Place> try_enter_at_once(uint64_t data_bytes);

  Task<Place> enter(DeviceNeed need, InodeId file, uint64_t data_bytes);
  void leave(const Place& place);

 private:
  struct Lane {
    explicit Lane(Scheduler& scheduler);

    ByteBudget main;

    // This budget is for a small request that is its file's only one in the lane, so that it need
    // not wait behind another file's deep queue.
    ByteBudget express;
    std::unordered_map<InodeId, uint32_t> requests_of_file;
  };

  ByteBudget at_once_;
  std::array<Lane, 3> lanes_;  // The index is a DeviceNeed.
};

}  // namespace mostfs
