#include "placement/policies/mirroring.h"

namespace mostfs {

std::optional<Move> MirroringPolicy::next_move() {
  for (const Tier tier : kTiers) {
    std::optional<ExtentId> single = state_.heat.hottest(only_on(tier));
    if (!single) single = state_.heat.coldest(only_on(tier));
    if (!single) continue;
    if (const std::optional<Move> move = completion_on(state_, other(tier), *single)) return move;
  }
  // Another policy, or a crash, can leave a copy incomplete.
  return sweep_.next_move([this](ExtentId extent) -> std::optional<Move> {
    if (state_.table.residence(extent) != Residence::mirrored) return std::nullopt;
    const std::optional<Move> move = completion_on(state_, Tier::performance, extent);
    return move ? move : completion_on(state_, Tier::capacity, extent);
  });
}

}  // namespace mostfs
