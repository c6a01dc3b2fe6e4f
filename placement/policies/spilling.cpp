#include "placement/policies/spilling.h"

namespace mostfs {
namespace {

// This many requests may spill in a row, however low offload_max is.
constexpr double kMostOffloadCredit = 16;

// Returns the share of all requests that the capacity device would serve, if `in_flight` requests
// were each sent to the better device.
double best_capacity_share(const PerTier<DeviceCurve>& curves, uint32_t in_flight) {
  PerTier<double> depths;
  for (uint32_t i = 0; i < in_flight; ++i) {
    ++depths[better_device(curves, {depths.performance + 1, depths.capacity + 1})];
  }
  const auto rate = [&](Tier tier) {
    return std::min(depths[tier] / curves[tier].idle_seconds, curves[tier].peak_rate());
  };
  const double spilled = rate(Tier::capacity);
  return spilled / (spilled + rate(Tier::performance));
}

}  // namespace

Tier SpillingPolicy::route_read(const ExtentRange& range) {
  ++requests_;
  if (state_.table.packed().of(range.extent).clean().contains(BlockSet(range.blocks)))
    return choose();
  return MostPolicy::route_read(range);
}

Copies SpillingPolicy::route_write(const ExtentRange& range) {
  ++requests_;
  const bool is_same = std::exchange(last_written_, range.extent) == range.extent;
  writes_in_a_row_ = is_same ? writes_in_a_row_ + 1 : 1;
  // Writes to one block wait for each other, so a very hot one is best off with the least latency.
  if (state_.uses.repeats(range) && state_.table.validity(range.extent) != nullptr &&
      state_.settings.subpages)
    return Copies::performance;
  return MostPolicy::route_write(range);
}

Tier SpillingPolicy::place_new_data(Allocation allocation) {
  return allocation == Allocation::extent ? place_extent() : choose();
}

// A write that may be packed has the same choice as one to a mirror.
Packing SpillingPolicy::choose_packing(const ExtentRange& range, Request request) {
  if (request == Request::read) return doorkeeper_.note_read(range);
  const bool is_packed =
      doorkeeper_.note_write(range, request) == Packing::wanted && choose() == Tier::performance;
  return is_packed ? Packing::wanted : Packing::unwanted;
}

void SpillingPolicy::begin_interval() {
  MostPolicy::begin_interval();
  housekeeper_.begin_interval();
  Guidance& guidance = state_.guidance;
  const auto [performance, capacity] = std::exchange(chosen_, {});
  // Here the ratio is an outcome. Status shows it, and the cleaner goes by it.
  guidance.offload_ratio = static_cast<double>(capacity) /
                           static_cast<double>(std::max<uint64_t>(performance + capacity, 1));
  // Under a cap there is always load left to shed, but once most requests have a choice, a larger
  // mirror gains little.
  const double offload_max = state_.settings.offload_max;
  const bool is_capped = offload_max < 1 && guidance.offload_ratio > 0.9 * offload_max;
  const bool most_have_a_choice = 4 * (performance + capacity) > 3 * std::exchange(requests_, 0);
  if (is_capped && most_have_a_choice && guidance.migration == Migration::enlarge_mirror) {
    guidance.migration = Migration::none;
    guidance.activity = "offloading as much as offload_max allows";
  }
  const bool is_balancing = guidance.offload_ratio > 0 && guidance.drain;
  diversions_left_ = is_balancing ? 4 * in_flight(*guidance.drain) : 0;
}

Tier SpillingPolicy::choose() {
  const double offload_max = state_.settings.offload_max;
  offload_credit_ =
      offload_max > 0 ? std::min(offload_credit_ + offload_max, kMostOffloadCredit) : 0;
  const Tier tier = offload_credit_ >= 1 ? by_queues() : Tier::performance;
  if (tier == Tier::capacity) --offload_credit_;
  ++chosen_[tier];
  return tier;
}

// A stream stays on its extent for a long time, and streams tend to need their next ones together.
// If each went by the queues of that moment, they would move as a herd. So extents are dealt out in
// the proportion that the load calls for, and the queues only tilt it.
Tier SpillingPolicy::place_extent() {
  const uint32_t depth = in_flight(Tier::performance) + in_flight(Tier::capacity);
  // A lone stream within one extent would move whole, and leave the performance device idle.
  if (!state_.guidance.curves || writes_in_a_row_ >= depth) return Tier::performance;

  const double tilt = by_queues() == Tier::capacity ? 1.3 : 0.7;
  extents_owed_ += std::min(tilt * best_capacity_share(*state_.guidance.curves, depth + 1),
                            state_.settings.offload_max);
  const Tier tier = extents_owed_ >= 1 ? Tier::capacity : Tier::performance;
  if (tier == Tier::capacity) --extents_owed_;
  ++chosen_[tier];
  return tier;
}

Tier SpillingPolicy::by_queues() {
  const Guidance& guidance = state_.guidance;
  if (!guidance.curves) return Tier::performance;
  if (diversions_left_ > 0) {
    diversions_left_ = in_flight(*guidance.drain) > 0 ? diversions_left_ - 1 : 0;
    if (diversions_left_ > 0) return other(*guidance.drain);
  }
  return better_device(*guidance.curves,
                       {in_flight(Tier::performance) + 1.0, in_flight(Tier::capacity) + 1.0});
}

uint32_t SpillingPolicy::in_flight(Tier tier) const {
  return state_.devices.meter(tier).foreground_in_flight();
}

}  // namespace mostfs
