// The PinTable knows which extents are pinned, and which of those are not yet where their pin wants
// them.
#pragma once

#include <set>
#include <vector>

#include "extent/store/key.h"

namespace mostfs {

inline constexpr std::array kPins = {Pin::none, Pin::performance, Pin::capacity};

// Returns the device that a pin names. The pin must not be Pin::none.
constexpr Tier tier_of(Pin pin) {
  return pin == Pin::performance ? Tier::performance : Tier::capacity;
}

class PinTable {
 public:
  Pin of(ExtentId extent) const {
    return raw(extent) < pins_.size() ? pins_[raw(extent)] : Pin::none;
  }

  // Call it whenever the extent's pin or copies change.
  void update(ExtentId extent, Pin pin, const PerTier<bool>& has_copy) {
    if (const Pin before = of(extent); before != Pin::none) {
      --counts_[tier_of(before)];
      misplaced_[tier_of(before)].erase(extent);
      pins_[raw(extent)] = Pin::none;
    }
    if (pin == Pin::none) return;
    if (raw(extent) >= pins_.size()) pins_.resize(raw(extent) + size_t{1});
    pins_[raw(extent)] = pin;
    ++counts_[tier_of(pin)];
    if (has_copy[other(tier_of(pin))]) misplaced_[tier_of(pin)].insert(extent);
  }

  // count() counts the extents that are pinned to `tier`. Those of them that have a copy on the
  // other device are misplaced.
  uint64_t count(Tier tier) const { return counts_[tier]; }
  const std::set<ExtentId>& misplaced(Tier tier) const { return misplaced_[tier]; }

 private:
  std::vector<Pin> pins_;
  PerTier<uint64_t> counts_;
  PerTier<std::set<ExtentId>> misplaced_;
};

}  // namespace mostfs
