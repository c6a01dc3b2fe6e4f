#include "fs/fuse/lanes.h"

#include <algorithm>

namespace mostfs {
namespace {

constexpr uint64_t kAtOnceBytes = 8 * kMiB;
constexpr uint64_t kLaneBytes = 8 * kMiB;
constexpr uint64_t kExpressBytes = 2 * kMiB;
constexpr uint64_t kLargestExpressDataBytes = 128 * kKiB;

}  // namespace

Lanes::Lane::Lane(Scheduler& scheduler)
    : main(scheduler, kLaneBytes), express(scheduler, kExpressBytes) {}

Lanes::Lanes(Scheduler& scheduler)
    : at_once_(scheduler, kAtOnceBytes),
      lanes_{Lane(scheduler), Lane(scheduler), Lane(scheduler)} {}

// While some wait, newcomers queue as well, which keeps a stream in order.
std::optional<Lanes::Place> Lanes::try_enter_at_once(uint64_t data_bytes) {
  const uint64_t bytes = data_bytes + kOverheadBytes;
  const auto has_waiters = [](const Lane& lane) { return lane.main.has_waiters(); };
  if (std::ranges::any_of(lanes_, has_waiters) || !at_once_.try_take(bytes)) return std::nullopt;
  return Place{&at_once_, bytes};
}

Task<Lanes::Place> Lanes::enter(DeviceNeed need, InodeId file, uint64_t data_bytes) {
  Lane& lane = lanes_[raw(need)];
  const uint64_t bytes = data_bytes + kOverheadBytes;
  const bool is_alone = ++lane.requests_of_file[file] == 1;
  if (is_alone && data_bytes <= kLargestExpressDataBytes && lane.express.try_take(bytes)) {
    co_return Place{&lane.express, bytes, &lane, file};
  }
  co_await lane.main.take(bytes);
  co_return Place{&lane.main, bytes, &lane, file};
}

void Lanes::leave(const Place& place) {
  place.budget->give_back(place.bytes);
  if (place.lane != nullptr && --place.lane->requests_of_file[place.file] == 0) {
    place.lane->requests_of_file.erase(place.file);
  }
}

}  // namespace mostfs
