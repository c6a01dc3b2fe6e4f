#pragma once

#include <vector>

#include "extent/runtime/random.h"

namespace mostfs::testing {

// Draws numbers below `count`. The one of rank r, from 1, has a weight of 1 / r^exponent, so an
// exponent of 0 is uniform.
class Zipf {
 public:
  enum class Layout {
    clustered,  // The numbers are in the order of their ranks.
    scattered,  // The numbers are shuffled, so that the neighbours of a popular one are not.
  };

  Zipf(uint64_t count, double exponent, Layout layout, uint64_t seed);

  uint64_t next();

  // Draws with the caller's randomness, so that two Zipfs with one layout need not draw alike.
  uint64_t next(Random& random) const;

 private:
  Random random_;
  std::vector<double> weight_up_to_;  // By rank.
  std::vector<uint64_t> numbers_;     // By rank.
};

}  // namespace mostfs::testing
