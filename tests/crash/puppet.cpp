#include "tests/crash/puppet.h"

#include <map>

namespace mostfs::testing {
namespace {

// A PolicyFactory is a plain function, so this is the only way back to what it has made.
std::map<const PlacementState*, Puppet*> puppets;

std::unique_ptr<Policy> make_puppet(PlacementState& state) {
  return std::make_unique<Puppet>(state);
}

}  // namespace

Puppet::Puppet(PlacementState& state) : Policy(state) {
  puppets[&state] = this;
}

Puppet::~Puppet() {
  puppets.erase(&state_);
}

Puppet& Puppet::install(Volume& volume) {
  Placement& placement = volume.placement();
  placement.configure(placement.state().settings, make_puppet);
  return *puppets.at(&placement.state());
}

Puppet* Puppet::of(Volume& volume) {
  const auto found = puppets.find(&volume.placement().state());
  return found == puppets.end() ? nullptr : found->second;
}

Copies Puppet::route_write(const ExtentRange&) {
  return writes.value_or(static_cast<Copies>(state_.random.below(3)));
}

std::optional<Move> Puppet::next_move() {
  while (!moves.empty()) {
    const Move move = moves.front();
    moves.pop_front();
    if (state_.table.exists(move.extent)) return move;
  }
  return std::nullopt;
}

}  // namespace mostfs::testing
