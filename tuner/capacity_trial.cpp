#include "tuner/capacity_trial.h"

#include <limits>

namespace mostfs {
namespace {

// A device that adds less than this, such as a hard disk under small requests, is left alone: what
// was written to it would cost more later than it had gained.
constexpr double kWorthwhileShare = 0.05;

// What the performance device has served fades by this factor in each interval of load, and so
// halves in 14 seconds. A stall must not make a hard disk look worthwhile.
constexpr double kRateFading = 0.99;

// A device that has failed a trial gets the next after a second of load that it could share, in
// case it had stalled. Each further pause is four times as long, up to five minutes.
constexpr uint64_t kShortestPause = 5;
constexpr uint64_t kLongestPause = 1500;

// Reads that took this multiple of the fastest one have queued, whatever the noise.
constexpr double kQueuedInflation = 3;

// A device that serves fewer small reads than this at a time is taken for a disk that seeks.
constexpr double kSeekingKnee = 2;

// Data on such a disk is slow to read again, so it gets some only after three seconds of load.
constexpr uint32_t kLastingLoadIntervals = 15;

// Even on a device that serves one at a time, fewer than 8 reads would not clearly queue.
ReadBurst burst_of_size(size_t size) {
  const uint64_t bytes = kBlockBytes << size;
  return {bytes, bytes < 512 * kKiB ? 16U : 8U};
}

}  // namespace

bool CapacityTrial::Findings::adds_enough() const {
  return capacity_rate && *capacity_rate >= kWorthwhileShare * performance_rate;
}

bool CapacityTrial::Findings::needs_trial() const {
  return !adds_enough() && intervals_to_retrial == 0;
}

// A hard disk's idle latency scatters widely, so a fall counts only if it is large enough that the
// device would now pass with ease.
bool CapacityTrial::Findings::has_recovered(double idle_seconds) const {
  if (!capacity_rate || idle_seconds == 0) return false;
  const double gain = slowest_idle_seconds / idle_seconds;
  return gain > 2 && gain * *capacity_rate > 2 * kWorthwhileShare * performance_rate;
}

void CapacityTrial::update(const Measurements& measurements, const Situation& situation) {
  note_trial_reads(measurements.load.capacity);
  situation_ = situation;
  note_performance(measurements);
  note_capacity();

  if (situation.wants_help) {
    busy_intervals_ = std::min(busy_intervals_ + 1, 2 * kLastingLoadIntervals);
    uint64_t& left = findings_[situation.size].intervals_to_retrial;
    if (left > 0) --left;
  } else if (busy_intervals_ > 0) {
    --busy_intervals_;
  }
}

CapacityTrial::Verdict CapacityTrial::verdict() const {
  const Findings& findings = findings_[situation_.size];
  if (!findings.capacity_rate) return Verdict::untried;
  if (!findings.adds_enough()) return Verdict::adds_too_little;
  const bool is_too_brief = seeks_ && busy_intervals_ < kLastingLoadIntervals;
  return is_too_brief ? Verdict::load_too_brief : Verdict::worthwhile;
}

// A disk that is not needed gets no trial, so that it can sleep.
std::optional<ReadBurst> CapacityTrial::wanted_burst() const {
  if (!situation_.wants_help || !findings_[situation_.size].needs_trial()) return std::nullopt;
  return burst_of_size(size_on_trial());
}

void CapacityTrial::note_performance(const Measurements& measurements) {
  const auto served = measurements.load.performance.undisturbed_of_size(situation_.size).count;
  const double seconds = in_seconds(std::max(measurements.interval, Duration(1)));
  double& rate = findings_[situation_.size].performance_rate;
  rate = std::max(
      {rate * kRateFading, static_cast<double>(served) / seconds, situation_.performance_peak});
}

// Users' requests can show that the device does less than its trial promised, as when it writes
// more slowly than it reads. Another trial would then only repeat the promise, so that waits long,
// unless the device has become much faster.
void CapacityTrial::note_capacity() {
  Findings& findings = findings_[situation_.size];
  const double idle_seconds = situation_.capacity_idle_seconds;
  if (findings.adds_enough() && situation_.capacity_peak) {
    findings.capacity_rate = std::min(*findings.capacity_rate, *situation_.capacity_peak);
    findings.pause_intervals = findings.intervals_to_retrial = kLongestPause;
  }
  findings.slowest_idle_seconds =
      findings.adds_enough() ? 0 : std::max(findings.slowest_idle_seconds, idle_seconds);
  if (findings.has_recovered(idle_seconds)) {
    findings.slowest_idle_seconds = 0;
    findings.pause_intervals = findings.intervals_to_retrial = 0;
  }
}

void CapacityTrial::note_trial_reads(const LoadSample& capacity) {
  const size_t size = size_on_trial();
  Findings& findings = findings_[size];
  findings.reads.all = findings.reads.all + capacity.trial[size].all;
  findings.reads.depth_sum += capacity.trial[size].depth_sum;
  if (findings.reads.all.count < burst_of_size(size).reads) return;

  const UndisturbedLoad reads = std::exchange(findings.reads, {});
  const double rate = static_cast<double>(reads.depth_sum) / in_seconds(reads.all.total);
  const double fastest_seconds = in_seconds(capacity.fastest_read[size]);
  const bool has_queued = reads.all.mean_seconds() > kQueuedInflation * fastest_seconds;
  findings.capacity_rate = has_queued ? rate : std::numeric_limits<double>::infinity();
  findings.pause_intervals =
      std::clamp(4 * findings.pause_intervals, kShortestPause, kLongestPause);
  findings.intervals_to_retrial = findings.pause_intervals;
  if (size == 0) seeks_ = has_queued && rate * fastest_seconds < kSeekingKnee;
}

// Whatever the load, small reads are tried first, because only they show whether the device seeks.
size_t CapacityTrial::size_on_trial() const {
  return findings_[0].capacity_rate ? situation_.size : 0;
}

}  // namespace mostfs
