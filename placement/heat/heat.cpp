#include "placement/heat/heat.h"

#include <cmath>

namespace mostfs {
namespace {

using namespace std::chrono_literals;

// As in HeMem: hot at 8, and everything is halved when one counter passes 18.
constexpr uint32_t kHotAccesses = 8;
constexpr uint32_t kCoolingAccesses = 18;

// Without a least interval, one very hot extent would keep every other counter at zero.
constexpr Duration kLeastCoolingInterval = 1s;
constexpr Duration kIdleCoolingInterval = 30s;
constexpr uint32_t kCoolingsPerLastingEpoch = 8;

// Among millions of equally used extents, none is this many standard deviations above another.
constexpr double kClearDeviations = 6;

uint32_t halved(uint32_t count, uint32_t times) {
  return times < 32 ? count >> times : 0;
}

}  // namespace

bool Heat::is_hot() const {
  return reads + writes >= kHotAccesses;
}

bool Heat::is_clearly_above(const Heat& colder) const {
  const double high = lasting;
  const double low = colder.lasting;
  return high >= 2 * low && high - low > kClearDeviations * std::sqrt(high + low);
}

void HeatMap::place(ExtentId extent, Residence residence) {
  if (raw(extent) >= entries_.size()) entries_.resize(raw(extent) + size_t{1});
  changed_.resize(divide_up(entries_.size(), format::kExtentsPerHeatRecord));
  Entry& entry = entries_[raw(extent)];
  entry.extent = extent;
  entry.residence = residence;
  store(entry, of(extent));
}

void HeatMap::remove(ExtentId extent) {
  Entry& entry = entries_[raw(extent)];
  entry.unlink();
  entry = Entry();
  changed_[raw(extent) / format::kExtentsPerHeatRecord] = 1;
}

void HeatMap::set_pinned(ExtentId extent, bool pinned) {
  entries_[raw(extent)].pinned = pinned;
  store(entries_[raw(extent)], of(extent));
}

void HeatMap::touch(const ExtentRange& range, Direction direction, TimePoint now) {
  Entry& entry = entries_[raw(range.extent)];
  const BlockRange& blocks = range.blocks;
  const uint32_t expected = std::exchange(entry.next_block, static_cast<uint16_t>(blocks.end()));
  if (blocks.first >= expected && blocks.first <= expected + blocks.count) return;

  Heat heat = of(range.extent);
  uint32_t& counter = direction == Direction::read ? heat.reads : heat.writes;
  counter = std::min<uint32_t>(counter + 1, UINT16_MAX);
  heat.lasting = std::min(heat.lasting, UINT32_MAX - 1) + 1;
  store(entry, heat);

  if (counter > kCoolingAccesses && now >= cooled_at_ + kLeastCoolingInterval) cool(now);
}

void HeatMap::cool_if_stale(TimePoint now) {
  if (now < cooled_at_ + kIdleCoolingInterval) return;
  cooled_at_ = now;
  ++epoch_;
}

Heat HeatMap::of(ExtentId extent) const {
  const Entry& entry = entries_[raw(extent)];
  return {halved(entry.reads, epoch_ - entry.epoch), halved(entry.writes, epoch_ - entry.epoch),
          halved(entry.lasting, lasting_epoch_ - entry.lasting_epoch)};
}

std::optional<ExtentId> HeatMap::hottest(Residence residence) const {
  const Bins& bins = bins_[raw(residence)];
  for (size_t level = kLevels; level > 0; --level) {
    const Bin& bin = bins[level - 1];
    if (!bin.empty() && of(bin.back().extent).is_hot()) return bin.back().extent;
  }
  return std::nullopt;
}

std::optional<ExtentId> HeatMap::coldest(Residence residence) const {
  for (const Bin& bin : bins_[raw(residence)]) {
    if (!bin.empty()) return bin.front().extent;
  }
  return std::nullopt;
}

uint8_t HeatMap::level(ExtentId extent) const {
  return raw(extent) < entries_.size() ? static_cast<uint8_t>(std::bit_width(of(extent).lasting))
                                       : 0;
}

// It takes the highest count of the level, so that a remount never makes an extent look colder than
// it was.
void HeatMap::restore_level(ExtentId extent, uint8_t level) {
  const uint32_t lasting = halved(UINT32_MAX, 32 - std::min<uint32_t>(level, 32));
  store(entries_[raw(extent)], {.lasting = lasting});
}

void HeatMap::store(Entry& entry, const Heat& heat) {
  if (std::bit_width(heat.lasting) != std::bit_width(entry.lasting)) {
    changed_[raw(entry.extent) / format::kExtentsPerHeatRecord] = 1;
  }
  entry.reads = static_cast<uint16_t>(heat.reads);
  entry.writes = static_cast<uint16_t>(heat.writes);
  entry.lasting = heat.lasting;
  entry.epoch = epoch_;
  entry.lasting_epoch = lasting_epoch_;
  entry.unlink();
  if (!entry.pinned) bins_[raw(entry.residence)][std::bit_width(heat.lasting)].push_back(entry);
}

void HeatMap::cool(TimePoint now) {
  cooled_at_ = now;
  ++epoch_;
  if (++coolings_ % kCoolingsPerLastingEpoch != 0) return;
  // Halving takes every extent down by exactly one level.
  ++lasting_epoch_;
  std::ranges::fill(changed_, 1);
  for (Bins& bins : bins_) {
    for (size_t level = 1; level < kLevels; ++level) {
      bins[level - 1].splice(bins[level - 1].end(), bins[level]);
    }
  }
}

}  // namespace mostfs
