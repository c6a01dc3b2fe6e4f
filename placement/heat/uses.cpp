#include "placement/heat/uses.h"

#include <algorithm>
#include <cstring>

#include "extent/format/codec.h"
#include "extent/format/records.h"

namespace mostfs {
namespace {

// Counts are halved after traffic of this many times the performance device. It is more than a
// large backup, which must not make the volume forget what is used daily.
constexpr uint64_t kDevicesPerHalving = 16;
// Activity is halved this many times for each device's worth of traffic.
constexpr uint64_t kActivityHalvingsPerDevice = 4;

uint8_t after_halvings(uint8_t count, uint32_t halvings) {
  return static_cast<uint8_t>(count >> halvings);
}

// A halving that falls into a pause must not erase the first two uses of what comes back after it.
uint8_t after_ageing(uint8_t uses, uint32_t halvings, uint8_t kept) {
  return std::max(after_halvings(uses, halvings), std::min(uses, kept));
}

void count_up(uint8_t& count) {
  if (count < UINT8_MAX) ++count;
}

}  // namespace

uint8_t median_of(UseCounts counts) {
  auto* const middle = counts.begin() + kBlocksPerExtent / 2;
  std::ranges::nth_element(counts, middle);
  return *middle;
}

void UseMap::Detail::put(uint32_t subpage, uint8_t uses) {
  pairs[subpage / 2] ^= static_cast<uint8_t>((get(subpage) ^ uses) << (subpage % 2 * 4));
}

// A pass over an extent is one visit: each request finds lower counts than the last one left.
History UseMap::use(const ExtentRange& range, Outcome outcome) {
  const uint64_t used_before = last_used(range.extent);
  const bool is_sequential = continues(range);
  clock_ += range.blocks.count;
  Entry& entry = bring_up_to_date(range.extent);

  Detail& detail = detail_of(range.extent);
  uint8_t least = kMostUses;
  for (uint32_t subpage = range.blocks.first; subpage < range.blocks.end(); ++subpage) {
    const uint8_t uses = detail.get(subpage);
    least = std::min(least, uses);
    if (uses < kMostUses) detail.put(subpage, uses + 1);
  }

  if (!is_sequential && least >= entry.left_by_last_request) entry.last_visit = used_before;
  entry.left_by_last_request = std::min<uint8_t>(least + 1, kMostUses);
  if (outcome == Outcome::hit) count_up(entry.hits);
  if (outcome == Outcome::miss) {
    const bool is_uninterrupted = std::exchange(last_missed_, range.extent) == range.extent;
    if (!is_sequential || !is_uninterrupted) count_up(entry.misses);
  }
  end_request(entry, range.blocks);
  return {least, entry.last_visit};
}

void UseMap::set(const ExtentRange& range, uint8_t uses) {
  Entry& entry = bring_up_to_date(range.extent);
  if (entry.detail || entry.uses != uses) {
    Detail& detail = detail_of(range.extent);
    for (uint32_t subpage = range.blocks.first; subpage < range.blocks.end(); ++subpage) {
      detail.put(subpage, uses);
    }
  }
  entry.left_by_last_request = uses;
  end_request(entry, range.blocks);
}

void UseMap::forget(ExtentId extent) {
  if (raw(extent) >= entries_.size()) return;
  Entry& entry = entries_[raw(extent)];
  drop_detail(entry, 0);
  entry = {.changed = true};
}

// A request may share its first subpage with the last one, or come a little out of order.
bool UseMap::continues(const ExtentRange& range) const {
  const uint32_t expected = entry(range.extent).next_block;
  const BlockRange& blocks = range.blocks;
  return blocks.end() > expected && blocks.first + 1 >= expected &&
         blocks.first <= expected + blocks.count;
}

UseCounts UseMap::counts(ExtentId extent) const {
  const Entry& found = entry(extent);
  const uint32_t times = halvings(found, scale_ * kDevicesPerHalving);
  const uint64_t idle = clock_ - found.last_used;
  const uint8_t kept = idle >= scale_ / 4 && idle < scale_ * kDevicesPerHalving ? 2 : 0;
  UseCounts counts;
  for (uint32_t subpage = 0; subpage < kBlocksPerExtent; ++subpage) {
    counts[subpage] =
        after_ageing(found.detail ? found.detail->get(subpage) : found.uses, times, kept);
  }
  return counts;
}

Activity UseMap::activity(ExtentId extent) const {
  const Entry& found = entry(extent);
  const uint32_t times = halvings(found, scale_ / kActivityHalvingsPerDevice);
  return {after_halvings(found.hits, times), after_halvings(found.misses, times)};
}

std::optional<std::string> UseMap::encode(ExtentId extent) const {
  const Entry& found = entry(extent);
  if (!found.detail && found.uses == 0) return std::nullopt;
  std::string value(format::encode(format::Uses{found.last_used}));
  value += found.detail ? format::encode(found.detail->pairs) : format::encode(found.uses);
  return value;
}

bool UseMap::is_well_formed(std::string_view value) {
  const auto header = format::take<format::Uses>(value);
  return header && header->last_used < uint64_t{1} << 62 &&
         (value.size() == format::kUseCountBytes ||
          (value.size() == 1 && static_cast<uint8_t>(value[0]) <= kMostUses));
}

void UseMap::restore(ExtentId extent, std::string_view value) {
  if (raw(extent) >= entries_.size()) entries_.resize(raw(extent) + size_t{1});
  Entry& restored = entries_[raw(extent)];
  restored.last_used = format::take<format::Uses>(value).value().last_used;
  clock_ = std::max(clock_, restored.last_used);
  if (value.size() == 1) {
    restored.uses = static_cast<uint8_t>(value[0]);
  } else {
    std::memcpy(detail_of(extent).pairs.data(), value.data(), value.size());
  }
}

const UseMap::Entry& UseMap::entry(ExtentId extent) const {
  static const Entry kUnused;
  return raw(extent) < entries_.size() ? entries_[raw(extent)] : kUnused;
}

UseMap::Entry& UseMap::bring_up_to_date(ExtentId extent) {
  if (raw(extent) >= entries_.size()) entries_.resize(raw(extent) + size_t{1});
  Entry& found = entries_[raw(extent)];
  const Activity recent = activity(extent);
  found.hits = static_cast<uint8_t>(recent.hits);
  found.misses = static_cast<uint8_t>(recent.misses);

  if (halvings(found, scale_ * kDevicesPerHalving) > 0) {
    const UseCounts aged = counts(extent);
    found.uses = aged[0];
    for (uint32_t subpage = 0; found.detail && subpage < kBlocksPerExtent; ++subpage) {
      found.detail->put(subpage, aged[subpage]);
    }
  }
  found.last_used = clock_;
  found.changed = true;
  return found;
}

uint32_t UseMap::halvings(const Entry& entry, uint64_t period) const {
  return static_cast<uint32_t>(std::min<uint64_t>(clock_ / period - entry.last_used / period, 8));
}

UseMap::Detail& UseMap::detail_of(ExtentId extent) {
  Entry& found = entries_[raw(extent)];
  if (found.detail) {
    details_.erase(details_.iterator_to(*found.detail));
  } else {
    found.detail = std::make_unique<Detail>();
    found.detail->extent = extent;
    found.detail->pairs.fill(static_cast<uint8_t>(found.uses * 0x11));
  }
  details_.push_back(*found.detail);

  if (details_.size() > kMostDetails) {
    Entry& oldest = entries_[raw(details_.front().extent)];
    UseCounts counts;
    for (uint32_t subpage = 0; subpage < kBlocksPerExtent; ++subpage)
      counts[subpage] = oldest.detail->get(subpage);
    drop_detail(oldest, median_of(counts));
  }
  return *found.detail;
}

// An extent that is used whole needs its detail only during a pass.
void UseMap::end_request(Entry& entry, const BlockRange& blocks) {
  entry.next_block = static_cast<uint16_t>(blocks.end());
  if (!entry.detail || blocks.end() < kBlocksPerExtent) return;
  const uint8_t first = entry.detail->get(0);
  const auto is_like_first = [first](uint8_t pair) { return pair == first * 0x11; };
  if (std::ranges::all_of(entry.detail->pairs, is_like_first)) drop_detail(entry, first);
}

void UseMap::drop_detail(Entry& entry, uint8_t uses) {
  if (entry.detail) details_.erase(details_.iterator_to(*entry.detail));
  entry.detail.reset();
  entry.uses = uses;
  entry.changed = true;
}

}  // namespace mostfs
