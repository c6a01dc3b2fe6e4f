// Pins as people write them.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string_view>

#include "extent/store/key.h"

namespace mostfs {

// The extended attribute that shows a file's pin. It is never listed, so that copying a file's
// attributes does not copy its pin.
constexpr std::string_view kPinXattr = "user.mostfs.pin";

inline constexpr std::array<std::string_view, 3> kPinNames = {"auto", "performance", "capacity"};

constexpr std::string_view name(Pin pin) {
  return kPinNames[raw(pin)];
}

constexpr std::optional<Pin> pin_named(std::string_view text) {
  const auto* const found = std::ranges::find(kPinNames, text);
  if (found == kPinNames.end()) return std::nullopt;
  return static_cast<Pin>(found - kPinNames.begin());
}

}  // namespace mostfs
