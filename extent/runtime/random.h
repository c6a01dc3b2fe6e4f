#pragma once

#include <cstdint>

namespace mostfs {

// SplitMix64. The same seed gives the same numbers with every compiler and library.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t next() {
    uint64_t mixed = state_ += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111eb;
    return mixed ^ (mixed >> 31);
  }

  uint64_t below(uint64_t bound) { return next() % bound; }

  // The result is at least 0 and less than 1.
  double fraction() { return static_cast<double>(next() >> 11) * 0x1p-53; }

  bool chance(double probability) { return fraction() < probability; }

 private:
  uint64_t state_;
};

// Returns a seed from the kernel. Only tests use fixed ones.
uint64_t unpredictable_seed();

}  // namespace mostfs
