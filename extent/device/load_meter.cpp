#include "extent/device/load_meter.h"

#include <utility>

namespace mostfs {

LoadMeter::Request LoadMeter::begin(Direction direction, Traffic traffic, uint64_t bytes,
                                    TimePoint now) {
  const Request request{direction, traffic, bytes, now,
                        foreground_in_flight_ + trial_in_flight_ + 1};
  if (traffic == Traffic::foreground) {
    ++foreground_in_flight_;
    foreground_bytes_in_flight_ += bytes;
  }
  if (traffic == Traffic::trial) ++trial_in_flight_;
  if (traffic == Traffic::background) ++background_in_flight_;
  return request;
}

void LoadMeter::end(const Request& request, TimePoint now) {
  const Duration latency = now - request.started;
  const size_t size = size_class(request.bytes);

  Duration& fastest = sample_.fastest_read[size];
  if (request.direction == Direction::read && (fastest == Duration::zero() || latency < fastest)) {
    fastest = latency;
  }
  if (request.traffic == Traffic::metadata) return;
  if (request.traffic == Traffic::background) {
    --background_in_flight_;
    background_ended_ = now;
    return;
  }
  if (request.traffic == Traffic::foreground) {
    --foreground_in_flight_;
    foreground_bytes_in_flight_ -= request.bytes;
    sample_.foreground.add(latency);
    sample_.foreground_bytes += request.bytes;
    sample_.foreground_histogram.add(latency);
    if (request.direction == Direction::read) sample_.foreground_reads.add(latency);
  }
  if (request.traffic == Traffic::trial) --trial_in_flight_;
  if (background_in_flight_ > 0 || background_ended_ > request.started) return;
  UndisturbedLoad& load = request.traffic == Traffic::trial
                              ? sample_.trial[size]
                              : sample_.undisturbed[request_kind(request.direction, size)];
  load.all.add(latency);
  load.depth_sum += request.depth;
  if (request.depth == 1) load.alone.add(latency);
}

LoadSample LoadMeter::take_sample() {
  return std::exchange(sample_, LoadSample{.fastest_read = sample_.fastest_read});
}

}  // namespace mostfs
