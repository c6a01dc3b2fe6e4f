#include "tuner/load_history.h"

namespace mostfs {

void LoadHistory::add(const LoadSample& sample, TimePoint now) {
  total_ = total_with(sample);
  if (now - marks_.back().time >= kStep) marks_.push_back({now, total_});
  while (marks_.size() > 1 && now - marks_[1].time >= kRecentTime) marks_.pop_front();
}

ForegroundLoad LoadHistory::load(const LoadSample& unfinished, TimePoint now) const {
  const ForegroundCounts total = total_with(unfinished);
  const Mark& oldest = marks_.front();
  return {.total = total,
          .recent = {total.reads - oldest.total.reads, total.writes - oldest.total.writes,
                     total.seconds - oldest.total.seconds},
          .recent_time = now - oldest.time};
}

ForegroundCounts LoadHistory::total_with(const LoadSample& sample) const {
  return {total_.reads + sample.foreground_reads.count,
          total_.writes + sample.foreground.count - sample.foreground_reads.count,
          total_.seconds + in_seconds(sample.foreground.total)};
}

}  // namespace mostfs
