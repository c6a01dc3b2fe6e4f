// A policy that does as a test says, and otherwise tosses a coin. No policy may be able to lose
// data, so this one asks for what the real ones seldom or never do.
#pragma once

#include <deque>

#include "fs/volume.h"

namespace mostfs::testing {

class Puppet final : public Policy {
 public:
  explicit Puppet(PlacementState& state);
  ~Puppet() override;

  // The volume's puppet, which is new if it had another policy. It lasts until the next switch.
  static Puppet& install(Volume& volume);

  // Null if the volume has another policy.
  static Puppet* of(Volume& volume);

  std::optional<Tier> reads;
  std::optional<Copies> writes;
  std::optional<Tier> new_data;
  std::optional<Packing> packing = Packing::unwanted;
  std::deque<Move> moves;

  Tier route_read(const ExtentRange&) override { return reads.value_or(toss()); }
  Copies route_write(const ExtentRange&) override;
  Tier place_new_data(Allocation) override { return new_data.value_or(toss()); }
  Packing choose_packing(const ExtentRange&, Request) override {
    return packing.value_or(state_.random.chance(0.6) ? Packing::wanted : Packing::unwanted);
  }
  bool keeps_packed_copies() const override { return true; }
  std::optional<Move> next_move() override;

 private:
  Tier toss() { return kTiers[state_.random.below(kTiers.size())]; }
};

}  // namespace mostfs::testing
