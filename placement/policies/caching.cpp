#include "placement/policies/caching.h"

#include "placement/policies/moves.h"

namespace mostfs {
namespace {

using WriteMode = PlacementSettings::WriteMode;

// If this many extents wait to be admitted, the mover is behind, and misses in others are ignored.
constexpr size_t kMostAdmissionsWaiting = 1024;

}  // namespace

Tier CachingPolicy::route_read(const ExtentRange& range) {
  const ExtentTable& table = state_.table;
  const BlockSet subpages(range.blocks);
  note_use(range.extent);
  if (!table.valid_on(range.extent, Tier::performance).contains(subpages)) {
    ++counts_.misses;
    if (state_.guidance.admit_data) ask_to_admit(range.extent, subpages);
    return Tier::capacity;
  }
  ++counts_.hits;
  const bool is_clean = table.valid_on(range.extent, Tier::capacity).contains(subpages);
  return is_clean ? route_clean_hit() : Tier::performance;
}

// A write miss asks only for a slot in the cache, without any copying. Later writes fill it.
Copies CachingPolicy::route_write(const ExtentRange& range) {
  const WriteMode mode = state_.settings.write_mode;
  if (mode == WriteMode::around) return Copies::capacity;
  note_use(range.extent);
  if (!is_cached(range.extent)) ask_to_admit(range.extent, {});
  return mode == WriteMode::back ? Copies::performance : Copies::both;
}

Tier CachingPolicy::place_new_data(Allocation) {
  return state_.settings.write_mode == WriteMode::back ? Tier::performance : Tier::capacity;
}

void CachingPolicy::begin_interval() {
  state_.cache = std::exchange(counts_, {});
  sweep_.begin_interval();
}

std::optional<Move> CachingPolicy::next_move() {
  if (const std::optional<Move> admission = next_admission()) return admission;
  if (state_.settings.write_mode == WriteMode::back && !state_.guidance.quiet) {
    return std::nullopt;
  }
  return sweep_.next_move(
      [this](ExtentId extent) { return completion_on(state_, Tier::capacity, extent); });
}

bool CachingPolicy::is_cached(ExtentId extent) const {
  return state_.table.exists(extent) && state_.table.residence(extent) != Residence::capacity;
}

void CachingPolicy::note_use(ExtentId extent) {
  if (!is_cached(extent)) return;
  Use& use = uses_[extent];
  use.extent = extent;
  use.unlink();
  oldest_first_.push_back(use);
}

void CachingPolicy::ask_to_admit(ExtentId extent, const BlockSet& subpages) {
  if (to_admit_.size() < kMostAdmissionsWaiting || to_admit_.contains(extent)) {
    to_admit_[extent] |= subpages;
  }
}

// Each move ends with a flush, so the extent with the most misses goes first.
std::optional<Move> CachingPolicy::next_admission() {
  std::erase_if(to_admit_,
                [this](const auto& waiting) { return !is_movable(state_, waiting.first); });
  if (to_admit_.empty()) return std::nullopt;
  const auto next = std::ranges::max_element(
      to_admit_, {}, [](const auto& waiting) { return waiting.second.count(); });
  const Move admission{Move::Purpose::promote, next->first, Tier::performance, next->second};
  if (!is_cached(admission.extent) && !has_room_for_copy(state_, Tier::performance)) {
    return next_eviction();
  }
  to_admit_.erase(next);
  Use& use = uses_[admission.extent];
  use.extent = admission.extent;
  if (!use.is_linked()) oldest_first_.push_back(use);
  return admission;
}

std::optional<Move> CachingPolicy::next_eviction() {
  if (state_.table.slots_in_release(Tier::performance) > 0) return std::nullopt;
  const std::optional<ExtentId> victim = least_recently_used();
  if (!victim || (state_.table.residence(*victim) == Residence::performance &&
                  state_.slots.free_for_data(Tier::capacity) == 0)) {
    state_.obstacle = kNoRoomForCopies;
    return std::nullopt;
  }
  uses_.erase(*victim);
  return migration_to(Tier::capacity, *victim);
}

// Extents that have not been used under this policy are older than any that have.
std::optional<ExtentId> CachingPolicy::least_recently_used() {
  for (const Residence residence : {Residence::mirrored, Residence::performance}) {
    const std::optional<ExtentId> coldest = state_.heat.coldest(residence);
    if (coldest && !uses_.contains(*coldest)) return coldest;
  }
  while (!oldest_first_.empty()) {
    const ExtentId extent = oldest_first_.front().extent;
    if (is_cached(extent) && is_movable(state_, extent)) return extent;
    uses_.erase(extent);
  }
  return std::nullopt;
}

}  // namespace mostfs
