// What `mostfs top` shows, from a series of status reports.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "fs/cli/terminal.h"
#include "fs/control/reports.h"

namespace mostfs {

// What happened between two reports.
struct TopInterval {
  struct Device {
    double read_bytes_per_second = 0;
    double written_bytes_per_second = 0;
    double latency_seconds = 0;
    double requests_per_second = 0;
    double queue_depth = 0;
  };

  PerTier<Device> devices;
  double offload_ratio = 0;
  double mirrored_bytes = 0;
  double dirty_bytes = 0;
  double migrated_bytes_per_second = 0;

  // The shares of foreground requests that the performance device served. Each is NaN if there were
  // no such requests.
  double read_share = 0;
  double write_share = 0;
};

class TopView {
 public:
  static constexpr size_t kMaxIntervals = 512;

  void add(StatusReport report, TimePoint time);
  bool has_interval() const { return !intervals_.empty(); }

  // Returns the lines of a screen: the latest report, and a chart of each quantity with the newest
  // interval at the right.
  std::vector<std::string> frame(const Screen& screen) const;

  // These are for a pipe or a log. They return the column headings, and the newest interval in
  // plain numbers.
  static std::string log_heading();
  std::string log_line() const;

 private:
  StatusReport latest_;
  std::optional<TimePoint> latest_time_;
  std::deque<TopInterval> intervals_;
};

}  // namespace mostfs
