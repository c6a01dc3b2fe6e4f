#include "placement/policies/most.h"

#include "placement/policies/moves.h"

namespace mostfs {

Tier MostPolicy::route_read(const ExtentRange& range) {
  const Validity* const validity = state_.table.validity(range.extent);
  if (validity == nullptr) return Tier::performance;
  const Tier wanted = choose();
  cleaner_.note_read(range, wanted);
  return wanted;
}

Copies MostPolicy::route_write(const ExtentRange& range) {
  const Validity* const validity = state_.table.validity(range.extent);
  if (validity == nullptr) return Copies::performance;
  cleaner_.note_write(range.extent);
  if (state_.settings.subpages || validity->performance == validity->capacity) {
    return copy_on(choose());
  }
  // Without subpages, the first write decides which copy is the valid one.
  const bool on_performance = validity->performance.count() >= validity->capacity.count();
  return on_performance ? Copies::performance : Copies::capacity;
}

// The mirror grows in steps that are small enough for the tuner to see what each has done.
void MostPolicy::begin_interval() {
  mirrorings_left_ = std::max<uint64_t>(2, state_.table.mirrored_count() / 4);
}

std::optional<Move> MostPolicy::next_move() {
  if (state_.table.mirrored_count() > mirror_limit(state_)) {
    const std::optional<ExtentId> coldest = state_.heat.coldest(Residence::mirrored);
    if (coldest) return unmirroring(state_, *coldest);
  }
  if (const std::optional<Move> cleaning = cleaner_.next_move()) return cleaning;

  const Migration migration = state_.guidance.migration;
  if (migration == Migration::enlarge_mirror || migration == Migration::improve_mirror) {
    return next_mirror_change();
  }
  return next_change_of_residence();
}

std::optional<Move> MostPolicy::next_change_of_residence() {
  if (state_.guidance.migration == Migration::to_performance) {
    if (const std::optional<Move> promotion = next_promotion(state_)) return promotion;
  }
  return next_demotion_for_headroom(state_);
}

// A swap is two moves: the coldest mirror goes, and that leaves room for the hottest candidate.
std::optional<Move> MostPolicy::next_mirror_change() {
  const HeatMap& heat = state_.heat;
  const std::optional<ExtentId> candidate = heat.hottest(Residence::performance);
  if (!candidate || mirrorings_left_ == 0 || state_.settings.offload_max == 0) {
    return std::nullopt;
  }
  const bool below_limit = state_.table.mirrored_count() < mirror_limit(state_);
  if (below_limit && state_.slots.free_for_data(Tier::capacity) > 0) {
    --mirrorings_left_;
    return mirroring(*candidate);
  }
  if (state_.table.slots_in_release(Tier::capacity) > 0) return std::nullopt;

  const std::optional<ExtentId> coldest = heat.coldest(Residence::mirrored);
  if (coldest && heat.of(*candidate).is_clearly_above(heat.of(*coldest))) {
    return unmirroring(state_, *coldest);
  }
  state_.obstacle = "there is no room for more mirrors";
  return std::nullopt;
}

// An extent that is hot for writes needs no copying: its writes can use the new slot at once.
Move MostPolicy::mirroring(ExtentId extent) const {
  const bool copy = state_.heat.of(extent).has_rewrite_distance(2) || !state_.settings.subpages;
  return {Move::Purpose::mirror, extent, Tier::capacity, copy ? BlockSet::all() : BlockSet()};
}

}  // namespace mostfs
