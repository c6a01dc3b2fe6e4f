#include "tests/model/disk_model.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "extent/units.h"

namespace mostfs::testing {
namespace {

Duration scaled(Duration time, double factor) {
  return Duration{std::llround(static_cast<double>(time.count()) * factor)};
}

double ratio(uint64_t part, uint64_t whole) {
  return static_cast<double>(part) / static_cast<double>(whole);
}

}  // namespace

DiskModel::DiskModel(DiskProfile profile, uint64_t seed)
    : profile_(profile), random_(seed), channels_(profile.channels) {}

TimePoint DiskModel::complete_at(TimePoint arrival, DiskOperation operation, uint64_t offset_bytes,
                                 uint64_t bytes) {
  const TimePoint answer =
      operation == DiskOperation::flush
          ? flush(arrival)
          : transfer(arrival, operation == DiskOperation::write, offset_bytes, bytes);
  return answer + congestion_.extra_delay;
}

// A transfer is striped over as many channels as it has blocks.
TimePoint DiskModel::transfer(TimePoint arrival, bool writing, uint64_t offset_bytes,
                              uint64_t bytes) {
  if (writing) collect_garbage(arrival, bytes);
  has_unflushed_writes_ |= writing;
  const Duration work =
      seek(offset_bytes, bytes) + (writing ? profile_.write : profile_.read).of(bytes);
  const uint64_t stripes = std::clamp<uint64_t>(bytes / kBlockBytes, 1, channels_.size());
  const Duration mean_turn = scaled(work, ratio(channels_.size(), stripes));
  const Duration turn = jittered(mean_turn);

  TimePoint end = arrival;
  const size_t first = pick_channel();
  for (size_t stripe = 0; stripe < stripes; ++stripe) {
    Channel& channel = channels_[(first + stripe) % channels_.size()];
    const Duration loss = channel.wrote_last && !writing ? profile_.read_after_write : Duration{};
    channel = {std::max(channel.free_at, arrival) + slowed(turn + loss), writing};
    end = std::max(end, channel.free_at);
  }
  const Duration delay = writing ? profile_.write_delay.value_or(profile_.delay) : profile_.delay;
  // What a narrow channel adds to the turn comes out of the delay, which keeps the idle latency.
  return end + slowed(std::max(delay - (mean_turn - work), Duration{}));
}

TimePoint DiskModel::flush(TimePoint arrival) {
  TimePoint end = drained_at(arrival);
  if (std::exchange(has_unflushed_writes_, false) && profile_.flush > Duration::zero()) {
    end += slowed(profile_.flush);
    for (Channel& channel : channels_) channel.free_at = end;
  }
  return end + slowed(profile_.delay);
}

TimePoint DiskModel::drained_at(TimePoint arrival) const {
  return std::max(arrival, std::ranges::max(channels_, {}, &Channel::free_at).free_at);
}

// The less busy of two, so that requests collide well before the disk is full.
size_t DiskModel::pick_channel() {
  const size_t one = random_.below(channels_.size());
  const size_t another = random_.below(channels_.size());
  return channels_[one].free_at <= channels_[another].free_at ? one : another;
}

Duration DiskModel::seek(uint64_t offset_bytes, uint64_t bytes) {
  const SeekCost& cost = profile_.seek;
  const uint64_t distance =
      std::max(offset_bytes, head_bytes_) - std::min(offset_bytes, head_bytes_);
  const bool can_coast = cost.coasts && offset_bytes > head_bytes_;
  head_bytes_ = offset_bytes + bytes;
  if (cost.stroke_bytes == 0 || distance == 0) return {};
  const double stroke = std::min(ratio(distance, cost.stroke_bytes), 1.0);
  const Duration moving = cost.shortest + scaled(cost.longest - cost.shortest, std::sqrt(stroke));
  return can_coast ? std::min(moving, profile_.read.of(distance)) : moving;
}

void DiskModel::collect_garbage(TimePoint arrival, uint64_t written_bytes) {
  const GarbageCollection& collection = profile_.garbage_collection;
  if (collection.mean_interval_bytes == 0) return;
  if (!random_.chance(ratio(written_bytes, collection.mean_interval_bytes))) return;
  for (Channel& channel : channels_) {
    channel.free_at = std::max(channel.free_at, arrival) + slowed(collection.stall);
  }
}

// The random share is exponential, and the mean stays.
Duration DiskModel::jittered(Duration mean) {
  const double exponential = -std::log(1 - random_.fraction());
  return scaled(mean, 1 + profile_.jitter * (exponential - 1));
}

Duration DiskModel::slowed(Duration time) const {
  return scaled(time, congestion_.slowdown);
}

}  // namespace mostfs::testing
