// The foreground requests that one device has finished, since the mount and lately. These figures
// are for people to look at, and no decision depends on them.
#pragma once

#include <deque>

#include "extent/device/load_meter.h"

namespace mostfs {

struct ForegroundCounts {
  uint64_t reads = 0;
  uint64_t writes = 0;
  double seconds = 0;  // The sum of their latencies.
};

struct ForegroundLoad {
  ForegroundCounts total;
  ForegroundCounts recent;
  Duration recent_time{};  // The time that `recent` covers.
};

class LoadHistory {
 public:
  // "Recent" reaches at least this far back, and at most one step and one interval further.
  static constexpr Duration kRecentTime = std::chrono::seconds(10);
  static constexpr Duration kStep = std::chrono::seconds(1);

  explicit LoadHistory(TimePoint start) : marks_{Mark{start, {}}} {}

  // Adds the interval that ends `now`.
  void add(const LoadSample& sample, TimePoint now);

  // `unfinished` is the interval that is under way.
  ForegroundLoad load(const LoadSample& unfinished, TimePoint now) const;

 private:
  struct Mark {
    TimePoint time;
    ForegroundCounts total;
  };

  ForegroundCounts total_with(const LoadSample& sample) const;

  ForegroundCounts total_;
  std::deque<Mark> marks_;  // They are at least a step apart, and the oldest comes first.
};

}  // namespace mostfs
