#include "fs/cli/profile/load_generator.h"

#include <cstring>
#include <vector>

#include "extent/device/latency_histogram.h"
#include "extent/runtime/task_group.h"

namespace mostfs::profiling {

struct LoadGenerator::Tally {
  uint64_t answers = 0;
  TimePoint last_answer;
  Duration latency_sum{};
  LatencyHistogram latencies;

  Figures since(TimePoint start) const {
    if (answers == 0) return {};
    return {static_cast<double>(answers) / in_seconds(last_answer - start),
            latency_sum / static_cast<int64_t>(latencies.count()), latencies.percentile(0.99)};
  }
};

struct LoadGenerator::Run {
  Load load;
  TimePoint deadline;
  uint64_t place = 0;  // The offset of the last request, in units of its size.
  uint64_t sent = 0;
  bool failed = false;
  Tally reads;
  Tally writes;
};

Task<Result<Sample>> LoadGenerator::run(Load load, Duration time) {
  std::vector<Buffer> buffers;
  buffers.reserve(load.depth());
  for (uint32_t i = 0; i < load.depth(); ++i) {
    CO_TRY_ASSIGN(Buffer buffer, incompressible(load.request_bytes));
    buffers.push_back(std::move(buffer));
  }

  const TimePoint start = scheduler_.now();
  Run state{.load = load, .deadline = start + time};
  TaskGroup streams(scheduler_);
  for (uint32_t i = 0; i < load.depth(); ++i) {
    const Direction direction = i < load.writers ? Direction::write : Direction::read;
    streams.spawn(keep_one_in_flight(state, direction, buffers[i].bytes()));
  }
  CO_TRY(co_await streams.join());
  if (load.writers > 0) CO_TRY(co_await device_.flush());
  co_return Sample{load, state.reads.since(start), state.writes.since(start)};
}

Task<Status> LoadGenerator::fill(DeviceOffset start, uint64_t bytes) {
  CO_TRY_ASSIGN(const Buffer buffer, incompressible(kMiB));
  for (uint64_t done = 0; done < bytes; done += kMiB) {
    CO_TRY(co_await write(start + done, buffer.bytes()));
  }
  co_return co_await device_.flush();
}

// The first request meets a queue that is still filling, so its latency is left out.
Task<Status> LoadGenerator::keep_one_in_flight(Run& run, Direction direction, Bytes buffer) {
  const bool writing = direction == Direction::write;
  Tally& tally = writing ? run.writes : run.reads;
  for (uint64_t done = 0; !run.failed && (done < 2 || scheduler_.now() < run.deadline); ++done) {
    const DeviceOffset offset = next_offset(run);
    const TimePoint sent_at = scheduler_.now();
    Task<Status> request = writing ? write(offset, buffer) : read(offset, buffer);
    const Status answer = co_await request;
    if (!answer.ok()) {
      run.failed = true;
      co_return answer;
    }
    ++tally.answers;
    tally.last_answer = scheduler_.now();
    if (done == 0) continue;
    tally.latency_sum += tally.last_answer - sent_at;
    tally.latencies.add(tally.last_answer - sent_at);
  }
  co_return success();
}

DeviceOffset LoadGenerator::next_offset(Run& run) {
  const Load& load = run.load;
  const uint64_t places = span_bytes_ / load.request_bytes;
  if (load.pattern == Pattern::sequential && run.sent > 0) {
    run.place = (run.place + 1) % places;
  } else if (load.pattern != Pattern::crowded || run.sent % load.depth() == 0) {
    run.place = random_.below(places);
  }
  ++run.sent;
  return DeviceOffset{run.place * load.request_bytes};
}

Task<Status> LoadGenerator::read(DeviceOffset offset, Bytes buffer) {
  static constexpr std::array<std::byte, kBlockBytes> kBlank{};
  CO_TRY(co_await device_.read(offset, buffer));
  ++totals_.reads;
  if (std::memcmp(buffer.data(), kBlank.data(), kBlank.size()) == 0) ++totals_.blank_reads;
  co_return success();
}

// No two blocks are alike, or a device that deduplicates would have nothing to do.
Task<Status> LoadGenerator::write(DeviceOffset offset, Bytes buffer) {
  for (size_t at = 0; at < buffer.size(); at += kBlockBytes) {
    const uint64_t stamp = random_.next();
    std::memcpy(&buffer[at], &stamp, sizeof stamp);
  }
  totals_.written_bytes += buffer.size();
  co_return co_await device_.write(offset, buffer);
}

// Buffers for reads are filled too, so that no page fault is timed.
Result<Buffer> LoadGenerator::incompressible(uint64_t bytes) {
  Result<Buffer> buffer = Buffer::allocate(bytes);
  if (!buffer.ok()) {
    return Error(Errc::no_memory,
                 "not enough memory for the requests; try a smaller --depth or smaller --sizes");
  }
  for (size_t at = 0; at < buffer->size(); at += sizeof(uint64_t)) {
    const uint64_t word = random_.next();
    std::memcpy(buffer->data() + at, &word, sizeof word);
  }
  return buffer;
}

}  // namespace mostfs::profiling
