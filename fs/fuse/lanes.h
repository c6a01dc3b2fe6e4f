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

  // What a request is taken to need besides its data. It also bounds the number of small ones.
  static constexpr uint64_t kOverheadBytes = 16 * kKiB;

  explicit Lanes(Scheduler& scheduler);

  // Nothing if too much is under way for a request to start whatever device it needs.
  std::optional<Place> try_enter_at_once(uint64_t data_bytes);

  Task<Place> enter(DeviceNeed need, InodeId file, uint64_t data_bytes);
  void leave(const Place& place);

 private:
  struct Lane {
    explicit Lane(Scheduler& scheduler);

    ByteBudget main;

    // For a small request that is its file's only one in the lane. It need not wait for all that
    // another file's deep queue has ahead of it.
    ByteBudget express;
    std::unordered_map<InodeId, uint32_t> requests_of_file;
  };

  ByteBudget at_once_;
  std::array<Lane, 3> lanes_;  // By DeviceNeed.
};

}  // namespace mostfs
