#include "placement/policies/migrating.h"

#include "placement/policies/copies.h"
#include "placement/policies/moves.h"

namespace mostfs {

Tier MigratingPolicy::route_read(const ExtentRange& range) {
  ++current_.by_extent[range.extent];
  ++current_.total;
  return Tier::performance;
}

void MigratingPolicy::begin_interval() {
  last_ = std::exchange(current_, {});
  shift_left_ = state_.guidance.shift;
}

std::optional<Move> MigratingPolicy::next_move() {
  if (const std::optional<Move> move = next_unmirroring(state_)) return move;
  const std::optional<Move> move = next_shift();
  if (!move) return next_demotion_for_headroom(state_);
  if (const auto found = last_.by_extent.find(move->extent); found != last_.by_extent.end()) {
    shift_left_ -= static_cast<double>(found->second) / static_cast<double>(last_.total);
  }
  return move;
}

std::optional<Move> MigratingPolicy::next_shift() {
  const Migration migration = state_.guidance.migration;
  if (shift_left_ <= 0 || migration == Migration::none) return std::nullopt;
  if (migration == Migration::to_performance) return next_promotion(state_);

  const std::optional<ExtentId> hottest = state_.heat.hottest(Residence::performance);
  if (!hottest) return std::nullopt;
  if (state_.slots.free_for_data(Tier::capacity) > 0) return migration_to(Tier::capacity, *hottest);
  state_.obstacle = kCapacityIsFull;
  return std::nullopt;
}

}  // namespace mostfs
