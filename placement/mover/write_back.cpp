#include "placement/mover/write_back.h"

namespace mostfs {
namespace {

// A batch ends after this many ranges of subpages, or after this many subpages.
constexpr size_t kRangesPerBatch = 256;
constexpr uint32_t kSubpagesPerBatch = 8 * kMiB / kBlockBytes;

// The pause grows after each round that has written less than this.
constexpr uint64_t kWorthwhileRoundBytes = kMiB;
constexpr Duration kShortestPause = std::chrono::seconds(10);
constexpr Duration kLongestPause = std::chrono::minutes(10);
// After this long, dirty data wakes a resting disk.
constexpr Duration kPauseWhileResting = std::chrono::hours(6);
// So does dirty data of the performance device's size divided by this.
constexpr uint64_t kWorthWakingDivisor = 32;
// A batch gives way to foreground requests for no longer than this.
constexpr Duration kLongestCourtesy = std::chrono::minutes(1);

}  // namespace

void WriteBack::start() {
  running_ = true;
  background_.spawn(run());
}

Task<> WriteBack::stop() {
  running_ = false;
  tick();
  co_await background_.wait_until_fewer_than(1);
}

// A failure has been counted and logged, and what is still dirty is tried again in the next round.
Task<std::optional<Slot>> WriteBack::write_batch(Slot from) {
  const PackedTable& packed = state_.table.packed();
  std::vector<Subpages> batch;
  size_t ranges = 0;
  uint32_t subpages = 0;
  auto next = packed.dirty_extents().lower_bound(from);
  for (; next != packed.dirty_extents().end() && ranges < kRangesPerBatch &&
         subpages < kSubpagesPerBatch;
       ++next) {
    const BlockSet& dirty = packed.of(next->second).dirty;
    batch.push_back({next->second, dirty});
    ranges += dirty.ranges().size();
    subpages += dirty.count();
  }
  const std::optional<Slot> rest =
      next == packed.dirty_extents().end() ? std::nullopt : std::optional(next->first);
  const Result<uint64_t> bytes = co_await packer_.write_home(std::move(batch));
  if (bytes.ok()) written_bytes_ += *bytes;
  co_return rest;
}

Task<> WriteBack::run() {
  pause_ = kShortestPause;
  TimePoint last_round = scheduler_.now();
  for (TimePoint clean_at = last_round; running_;) {
    co_await tick_.wait();
    if (state_.table.packed().dirty_subpages() == 0) {
      clean_at = scheduler_.now();
      if (clean_at > last_round + 2 * pause_) pause_ = kShortestPause;
    } else if (is_due(scheduler_.now() - clean_at)) {
      const uint64_t before = written_bytes_;
      co_await run_round();
      pause_ = written_bytes_ - before >= kWorthwhileRoundBytes
                   ? kShortestPause
                   : std::min(4 * pause_, kLongestPause);
      last_round = clean_at = scheduler_.now();
    }
  }
}

Task<> WriteBack::run_round() {
  for (std::optional<Slot> next = Slot::none; next && running_;) {
    const TimePoint deadline = scheduler_.now() + kLongestCourtesy;
    while (running_ && is_in_the_way() && scheduler_.now() < deadline) co_await tick_.wait();
    if (running_) next = co_await write_batch(*next);
  }
}

bool WriteBack::is_due(Duration waited) const {
  if (state_.table.packed().dirty_subpages() >= state_.uses.scale() / kWorthWakingDivisor) {
    return waited >= kShortestPause;
  }
  return waited >= (state_.devices.is_resting(Tier::capacity) ? kPauseWhileResting : pause_);
}

bool WriteBack::is_in_the_way() const {
  return state_.devices.meter(Tier::capacity).foreground_in_flight() > 0 ||
         state_.guidance.pause_copying;
}

}  // namespace mostfs
