// Finds out whether the capacity device is worth offloading to, before it gets any data.
//
// Only a queue shows what a device can do. To build one from users' requests would take mirrors and
// writes, and on a hard disk would make those requests wait. So a trial is a burst of reads that
// nobody waits for.
#pragma once

#include "tuner/controller.h"

namespace mostfs {

class CapacityTrial {
 public:
  enum class Verdict {
    untried,
    adds_too_little,
    load_too_brief,  // The device seeks, and is used only for load that lasts.
    worthwhile,
  };

  // What is known in one interval. It all concerns the size class that the load mostly consists of.
  struct Situation {
    size_t size = 0;
    bool wants_help = false;      // The performance device queues, or seems to be the slower one.
    double performance_peak = 0;  // The requests a second that it can serve; 0 if that is unknown.
    std::optional<double> capacity_peak;  // The same, if users' requests have filled that device.
    double capacity_idle_seconds = 0;     // Of a read; 0 if that is unknown.
  };

  // Call it once in every interval in which the volume is not idle.
  void update(const Measurements& measurements, const Situation& situation);
  void note_idleness() { busy_intervals_ = 0; }

  // These two are about the last situation.
  Verdict verdict() const;
  std::optional<ReadBurst> wanted_burst() const;

 private:
  // What is known of one size class.
  struct Findings {
    double performance_rate = 0;  // The most that the performance device has served lately.
    // The most that the capacity device can serve. It is infinite if no trial made it queue.
    std::optional<double> capacity_rate;
    double slowest_idle_seconds = 0;  // The capacity device's, since it was last judged.
    uint64_t pause_intervals = 0;     // The last pause between two trials.
    uint64_t intervals_to_retrial = 0;
    UndisturbedLoad reads;  // Of the trial that is under way.

    bool adds_enough() const;
    bool needs_trial() const;
    bool has_recovered(double idle_seconds) const;
  };

  void note_performance(const Measurements& measurements);
  void note_capacity();
  void note_trial_reads(const LoadSample& capacity);
  size_t size_on_trial() const;

  Situation situation_;
  std::array<Findings, kSizeClasses> findings_;
  bool seeks_ = false;
  uint32_t busy_intervals_ = 0;  // It rises while help is wanted, and falls while it is not.
};

}  // namespace mostfs
