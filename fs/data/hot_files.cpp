#include "fs/data/hot_files.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace mostfs {
namespace {

// A file with a smaller count has no heat. One request fades to less in five periods.
constexpr double kLeastHotRequests = 1.0 / 16;

// Nothing that matters is left of a count after so many periods.
constexpr int64_t kMostHalvings = 128;

}  // namespace

void HotFiles::count(InodeId file, Direction direction, uint64_t bytes, TimePoint now) {
  Entry* const entry = find_or_admit(file, now);
  if (entry == nullptr) return;
  entry->fade(now);
  entry->standing += 1;
  entry->requests[raw(direction)] += 1;
  entry->bytes[raw(direction)] += static_cast<double>(bytes);
}

void HotFiles::forget(InodeId file) {
  for (Entry& entry : sets_[set_of(file)]) {
    if (entry.file == file) entry = {};
  }
}

std::optional<FileHeat> HotFiles::heat_of(InodeId file, TimePoint now) const {
  for (const Entry& entry : sets_[set_of(file)]) {
    if (entry.file == file) return entry.heat(now);
  }
  return std::nullopt;
}

std::vector<InodeId> HotFiles::busiest(TimePoint now) const {
  std::vector<std::pair<double, InodeId>> ranked;
  for (const Set& set : sets_) {
    for (const Entry& entry : set) {
      if (const auto heat = entry.heat(now))
        ranked.emplace_back(heat->requests_per_second(), entry.file);
    }
  }
  std::ranges::sort(ranked, std::greater());
  std::vector<InodeId> files;
  files.reserve(ranked.size());
  for (const auto& [rate, file] : ranked) files.push_back(file);
  return files;
}

// Multiplying by 2^64 over the golden ratio spreads inode numbers that are evenly spaced.
size_t HotFiles::set_of(InodeId file) {
  return raw(file) * 0x9e3779b97f4a7c15 >> (64 - kSetBits);
}

// Returns null if every entry of the set belongs to a busier file.
HotFiles::Entry* HotFiles::find_or_admit(InodeId file, TimePoint now) {
  Set& set = sets_[set_of(file)];
  for (Entry& entry : set) {
    if (entry.file == file) return &entry;
  }
  for (Entry& entry : set) entry.fade(now);
  Entry& weakest = *std::ranges::min_element(set, {}, &Entry::standing);
  weakest.standing -= 1;
  if (weakest.standing > 0) return nullptr;
  weakest = {.file = file, .period = weakest.period};
  return &weakest;
}

void HotFiles::Entry::fade(TimePoint now) {
  const int64_t current = now.time_since_epoch() / kHalfLife;
  if (current <= period) return;
  const double left = std::ldexp(1.0, -static_cast<int>(std::min(current - period, kMostHalvings)));
  period = current;
  standing *= left;
  for (double& count : requests) count *= left;
  for (double& count : bytes) count *= left;
}

// At a steady rate, what is left of all earlier periods adds up to the count of one whole period.
std::optional<FileHeat> HotFiles::Entry::heat(TimePoint now) const {
  Entry faded = *this;
  faded.fade(now);
  const auto [reads, writes] = faded.requests;
  const auto [read_bytes, written_bytes] = faded.bytes;
  if (reads + writes < kLeastHotRequests) return std::nullopt;
  const double seconds = in_seconds(kHalfLife + now.time_since_epoch() % kHalfLife);
  return FileHeat{reads / seconds, writes / seconds, read_bytes / seconds, written_bytes / seconds};
}

}  // namespace mostfs
