// A trace, at its own pace, on a performance device of a fifth of the space that it touches.
#include <fmt/core.h>

#include "fs/options/quantities.h"
#include "tests/everyday/loads.h"

namespace mostfs::testing {
namespace {

// With this many requests under way, the replay falls behind the trace's clock.
constexpr size_t kMaxReplayDepth = 64;
constexpr uint64_t kLeastReplayFastBytes = 32 * kMiB;

uint64_t fast_bytes_for(const Trace& trace) {
  return std::max(round_up(trace.file_bytes / 5, kExtentBytes), kLeastReplayFastBytes);
}

Task<Status> replay_part(Bench& bench, InodeId file, std::span<const TracedRequest> requests,
                         TimePoint start) {
  TaskGroup under_way(bench.sim().scheduler());
  for (const TracedRequest& request : requests) {
    co_await bench.sim().scheduler().sleep_until(start + request.time);
    co_await under_way.wait_until_fewer_than(kMaxReplayDepth);
    if (request.direction == Direction::read) {
      under_way.spawn(bench.read(file, request.offset, request.bytes));
    } else {
      under_way.spawn(bench.write(file, request.offset, request.bytes));
    }
  }
  co_return co_await under_way.join();
}

Report replay_trace(const Conditions& conditions, const Trace& trace) {
  Bench bench(conditions, {fast_bytes_for(trace), 2 * trace.file_bytes + 256 * kMiB});
  const InodeId file = bench.cold_files(1, trace.file_bytes).front().id;
  bench.start(FastDevice::empty);
  const TimePoint start = bench.now();
  const std::span requests(trace.requests);
  bench.begin("first half");
  must(bench.sim().run(replay_part(bench, file, requests.first(requests.size() / 2), start)));
  bench.begin("second half");
  must(bench.sim().run(replay_part(bench, file, requests.subspan(requests.size() / 2), start)));
  return bench.report();
}

}  // namespace

EverydayLoad replay_load(const std::string& name, Trace trace) {
  std::string summary =
      fmt::format("{} requests in {}, over {}, with {} fast", trace.requests.size(),
                  rounded_duration(trace.requests.back().time), rounded_size(trace.file_bytes),
                  rounded_size(fast_bytes_for(trace)));
  return {"trace/" + name, std::move(summary),
          [trace = std::move(trace)](const Conditions& conditions) {
            return replay_trace(conditions, trace);
          }};
}

}  // namespace mostfs::testing
