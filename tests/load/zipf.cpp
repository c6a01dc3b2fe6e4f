#include "tests/load/zipf.h"

#include <algorithm>
#include <cmath>

namespace mostfs::testing {

Zipf::Zipf(uint64_t count, double exponent, Layout layout, uint64_t seed) : random_(seed) {
  double total = 0;
  for (uint64_t number = 0; number < count; ++number) {
    total += std::pow(static_cast<double>(number + 1), -exponent);
    weight_up_to_.push_back(total);
    numbers_.push_back(number);
    // std::shuffle would give another order with another library.
    if (layout == Layout::scattered)
      std::swap(numbers_.back(), numbers_[random_.below(number + 1)]);
  }
}

uint64_t Zipf::next() {
  return next(random_);
}

uint64_t Zipf::next(Random& random) const {
  const auto rank =
      std::ranges::lower_bound(weight_up_to_, random.fraction() * weight_up_to_.back());
  return numbers_[static_cast<size_t>(rank - weight_up_to_.begin())];
}

}  // namespace mostfs::testing
