#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "extent/runtime/clock.h"

namespace mostfs {

// Counts latencies from a microsecond to a minute, in eight bins for each power of two.
class LatencyHistogram {
 public:
  void add(Duration latency) { ++counts_[bin_of(latency)]; }

  LatencyHistogram& operator+=(const LatencyHistogram& more) {
    std::ranges::transform(counts_, more.counts_, counts_.begin(), std::plus());
    return *this;
  }

  uint64_t count() const { return std::accumulate(counts_.begin(), counts_.end(), uint64_t{0}); }

  // Returns the latency that `share` of the requests stayed under, or zero if there were none.
  Duration percentile(double share) const {
    const double wanted = share * static_cast<double>(count());
    uint64_t below = 0;
    for (size_t bin = 0; bin < kBins; below += counts_[bin++]) {
      const double rest = wanted - static_cast<double>(below);
      if (counts_[bin] == 0 || rest > counts_[bin]) continue;
      const Duration width = start_of_bin(bin + 1) - start_of_bin(bin);
      return start_of_bin(bin) + std::chrono::duration_cast<Duration>(width * rest / counts_[bin]);
    }
    return {};
  }

 private:
  static constexpr size_t kBins = 24 * 8;

  // A bin's number is like a floating-point number with three bits after its leading one.
  static size_t bin_of(Duration latency) {
    const auto micros = static_cast<uint64_t>(std::max<int64_t>(latency.count(), 0) / 1000);
    const uint64_t shift = std::max<uint64_t>(std::bit_width(micros), 4) - 4;
    return std::min<uint64_t>(shift * 8 + (micros >> shift), kBins - 1);
  }
  static Duration start_of_bin(size_t bin) {
    return std::chrono::microseconds(bin < 8 ? bin : (8 + bin % 8) << (bin / 8 - 1));
  }

  std::array<uint32_t, kBins> counts_{};
};

}  // namespace mostfs
