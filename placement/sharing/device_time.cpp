#include "placement/sharing/device_time.h"

#include <algorithm>
#include <vector>

#include "extent/runtime/random.h"
#include "extent/runtime/task_group.h"

namespace mostfs {
namespace {

constexpr Duration kTrialTime = std::chrono::milliseconds(100);
constexpr size_t kMostTrialRequests = 4096;
constexpr uint32_t kLargeBlocks = 32;

// Times reads or writes at random places in some consecutive slots.
class CostTrial {
 public:
  CostTrial(Scheduler& scheduler, DevicePair& devices, Tier tier, Direction direction, Slot first,
            uint32_t slots)
      : scheduler_(scheduler),
        devices_(devices),
        tier_(tier),
        direction_(direction),
        first_(first),
        slots_(slots) {}

  // Returns the mean time between two completions. It uses the faster half of the trial, in case
  // the device stalled in the other.
  Task<Result<double>> seconds_each(uint32_t blocks, uint32_t depth) {
    ends_.clear();
    TaskGroup workers(scheduler_);
    const TimePoint until = scheduler_.now() + kTrialTime;
    for (uint32_t i = 0; i < depth; ++i) workers.spawn(work(blocks, until));
    CO_TRY(co_await workers.join());

    const size_t half = (ends_.size() - 1) / 2;
    const Duration faster = std::min(ends_[half] - ends_[0], ends_[2 * half] - ends_[half]);
    co_return in_seconds(faster) / static_cast<double>(half);
  }

  Task<Result<DeviceTime::Line>> line() {
    CO_TRY_ASSIGN(const double small, co_await seconds_each(1, 48));
    CO_TRY_ASSIGN(const double large, co_await seconds_each(kLargeBlocks, 4));
    co_return DeviceTime::Line{small, std::max(large - small, 0.0) / (kLargeBlocks - 1)};
  }

 private:
  Task<Status> work(uint32_t blocks, TimePoint until) {
    CO_TRY_ASSIGN(const Buffer buffer, Buffer::allocate(blocks * kBlockBytes));
    const Bytes bytes = buffer.bytes();
    std::ranges::generate(bytes, [this] { return static_cast<std::byte>(random_.next()); });
    do {
      const uint64_t place = random_.below(slots_ * kExtentBytes / bytes.size());
      const DeviceOffset offset = start_of(first_) + place * bytes.size();
      Task<Status> transfer = direction_ == Direction::read
                                  ? devices_.read(tier_, offset, bytes, Traffic::background)
                                  : devices_.write(tier_, offset, bytes, Traffic::background);
      CO_TRY(co_await transfer);
      ends_.push_back(scheduler_.now());
    } while (ends_.size() < 3 || (scheduler_.now() < until && ends_.size() < kMostTrialRequests));
    co_return success();
  }

  Scheduler& scheduler_;
  DevicePair& devices_;
  Tier tier_;
  Direction direction_;
  Slot first_;
  uint32_t slots_;
  Random random_{1};
  std::vector<TimePoint> ends_;
};

}  // namespace

Task<Result<DeviceTime>> measure_device_time(Scheduler& scheduler, DevicePair& devices, Tier tier,
                                             SlotMap& slots, bool may_write) {
  DeviceTime time;
  if (devices.is_missing(tier)) co_return time;
  CostTrial reads(scheduler, devices, tier, Direction::read, Slot{1}, slots.likely_written(tier));
  CO_TRY_ASSIGN(time.idle_seconds, co_await reads.seconds_each(1, 1));
  CO_TRY_ASSIGN(time.read, co_await reads.line());
  time.write = time.read;

  const std::optional<Slot> scratch = may_write ? slots.allocate_for_data(tier) : std::nullopt;
  if (!scratch) co_return time;
  CostTrial writes(scheduler, devices, tier, Direction::write, *scratch, 1);
  const Result<DeviceTime::Line> line = co_await writes.line();
  slots.release(tier, *scratch);
  CO_TRY_ASSIGN(time.write, line);
  co_return time;
}

}  // namespace mostfs
