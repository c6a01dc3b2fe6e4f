#include "fs/cli/profile/survey.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "fs/options/quantities.h"

namespace mostfs::profiling {
namespace {

constexpr uint32_t kCrowdDepth = 4;
constexpr uint32_t kMixSteps = 4;
constexpr uint32_t kBusyDepth = 32;
constexpr uint32_t kSustainPeriods = 12;
constexpr uint64_t kFillStepBytes = 128 * kMiB;

uint64_t span_on(const Device& device, const Plan& plan) {
  return std::min(plan.span_bytes, device.size_bytes()) / kMiB * kMiB;
}

class Surveyor {
 public:
  Surveyor(Scheduler& scheduler, Device& device, const Plan& plan, uint64_t seed,
           const ProgressReport& report)
      : plan_(plan),
        report_(report),
        survey_{device.path(), device.size_bytes(), span_on(device, plan)},
        generator_(scheduler, device, survey_.span_bytes, seed) {}

  // Reads come before random writes, which may leave the device collecting garbage.
  Task<Result<Survey>> run() {
    if (plan_.scratch) CO_TRY(co_await fill());
    CO_TRY_ASSIGN(survey_.reads, co_await measure_curves(&Load::readers));
    CO_TRY_ASSIGN(survey_.sequential, co_await contrast(Pattern::sequential, 1));
    CO_TRY_ASSIGN(survey_.crowded, co_await contrast(Pattern::crowded, kCrowdDepth));
    if (plan_.scratch) {
      CO_TRY_ASSIGN(survey_.writes, co_await measure_curves(&Load::writers));
      CO_TRY(co_await measure_mixes());
      CO_TRY(co_await sustain_writes());
    }
    const LoadGenerator::Totals& totals = generator_.totals();
    survey_.blank_share =
        static_cast<double>(totals.blank_reads) / static_cast<double>(totals.reads);
    co_return std::move(survey_);
  }

 private:
  // Flash answers a read of what was never written without touching the medium.
  Task<Status> fill() {
    for (uint64_t at = 0; at < survey_.span_bytes; at += kFillStepBytes) {
      announce(fmt::format("filling {}", rounded_size(survey_.span_bytes)));
      const uint64_t bytes = std::min(kFillStepBytes, survey_.span_bytes - at);
      CO_TRY(co_await generator_.fill(DeviceOffset{at}, bytes));
    }
    co_return success();
  }

  Task<Result<std::vector<Curve>>> measure_curves(uint32_t Load::* streams) {
    std::vector<Curve> curves;
    for (const uint64_t request_bytes : plan_.request_sizes) {
      Curve& curve = curves.emplace_back();
      for (uint32_t depth = 1; depth <= plan_.max_depth && !is_swamped(curve); depth *= 2) {
        Load load{.request_bytes = request_bytes};
        load.*streams = depth;
        CO_TRY_ASSIGN(const Sample sample, co_await measure(load, plan_.point_time));
        curve.push_back(sample);
      }
      steps_done_ += depth_count() - curve.size();
    }
    co_return curves;
  }

  // A deeper queue would show nothing new, and take ever longer to drain.
  bool is_swamped(const Curve& curve) const {
    if (curve.size() < 2) return false;
    const Sample& last = curve.back();
    return std::max(last.reads.mean, last.writes.mean) > plan_.point_time / 2 &&
           last.per_second() < 1.1 * curve[curve.size() - 2].per_second();
  }

  Task<Result<Contrast>> contrast(Pattern pattern, uint32_t depth) {
    Contrast both;
    Load load{.readers = depth};
    CO_TRY_ASSIGN(both.random, co_await measure(load, plan_.point_time));
    load.pattern = pattern;
    CO_TRY_ASSIGN(both.patterned, co_await measure(load, plan_.point_time));
    co_return both;
  }

  Task<Status> measure_mixes() {
    for (uint32_t step = 0; step < kMixSteps; ++step) {
      const uint32_t writers = busy_depth() * step / kMixSteps;
      const Load load{.readers = busy_depth() - writers, .writers = writers};
      CO_TRY_ASSIGN(const Sample sample, co_await measure(load, plan_.point_time));
      survey_.mixes.push_back(sample);
    }
    co_return success();
  }

  Task<Status> sustain_writes() {
    const uint64_t bytes_before = generator_.totals().written_bytes;
    const Load load{.writers = busy_depth()};
    const Duration period_time = plan_.sustain_time / kSustainPeriods;
    for (uint32_t period = 0; period < kSustainPeriods; ++period) {
      CO_TRY_ASSIGN(const Sample sample, co_await measure(load, period_time));
      survey_.sustained.push_back(sample);
    }
    survey_.sustained_bytes = generator_.totals().written_bytes - bytes_before;
    co_return success();
  }

  Task<Result<Sample>> measure(Load load, Duration time) {
    const char* kind = load.readers == 0 ? "writes" : "reads and writes";
    announce(fmt::format("{} {} at depth {}", exact_size(load.request_bytes),
                         load.writers == 0 ? "reads" : kind, load.depth()));
    return generator_.run(load, time);
  }

  void announce(const std::string& step) {
    report_(static_cast<double>(steps_done_++) / static_cast<double>(step_count()), step);
  }

  uint64_t step_count() const {
    constexpr uint64_t kContrastSteps = 4;
    const uint64_t curve_steps = plan_.request_sizes.size() * depth_count();
    if (!plan_.scratch) return curve_steps + kContrastSteps;
    return divide_up(survey_.span_bytes, kFillStepBytes) + 2 * curve_steps + kContrastSteps +
           kMixSteps + kSustainPeriods;
  }
  uint64_t depth_count() const { return std::bit_width(plan_.max_depth); }
  uint32_t busy_depth() const { return std::clamp(plan_.max_depth, kMixSteps, kBusyDepth); }

  const Plan& plan_;
  const ProgressReport& report_;
  Survey survey_;
  LoadGenerator generator_;
  uint64_t steps_done_ = 0;
};

}  // namespace

Status check_plan(const Plan& plan, const Device& device) {
  if (plan.request_sizes.empty() || plan.request_sizes.size() > kMaxRequestSizes) {
    return Error(Errc::invalid, fmt::format("give 1 to {} request sizes", kMaxRequestSizes));
  }
  for (const uint64_t bytes : plan.request_sizes) {
    if (bytes != 0 && bytes % kBlockBytes == 0 && bytes <= kMaxRequestBytes) continue;
    return Error(
        Errc::invalid,
        fmt::format("a request size cannot be {}; it is a multiple of {}, up to {}",
                    exact_size(bytes), exact_size(kBlockBytes), exact_size(kMaxRequestBytes)));
  }
  if (!std::has_single_bit(plan.max_depth) || plan.max_depth > kMaxDepth) {
    return Error(Errc::invalid, fmt::format("the depth is a power of two from 1 to {}", kMaxDepth));
  }
  if (span_on(device, plan) < kMinSpanBytes) {
    return Error(Errc::invalid,
                 fmt::format("{} of {} is too little to measure; the least is {}",
                             rounded_size(std::min(plan.span_bytes, device.size_bytes())),
                             device.path(), exact_size(kMinSpanBytes)));
  }
  return success();
}

Task<Result<Survey>> survey_device(Scheduler& scheduler, Device& device, Plan plan, uint64_t seed,
                                   ProgressReport report) {
  CO_TRY(check_plan(plan, device));
  Surveyor surveyor(scheduler, device, plan, seed, report);
  co_return co_await surveyor.run();
}

}  // namespace mostfs::profiling
