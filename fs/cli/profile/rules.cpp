#include "fs/cli/profile/rules.h"

#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "fs/cli/profile/analysis.h"
#include "fs/options/quantities.h"

namespace mostfs::profiling {
namespace {

// Figures within this factor count as alike. The Optane SSD's random and sequential reads are 17%
// apart.
constexpr double kAlike = 1.25;

// The Optane SSD is full at a depth of 8, and a flash SSD far later.
constexpr uint32_t kLowDepth = 16;

constexpr const char* kNeedsScratch = "it needs --scratch";
constexpr const char* kWholeBlocksOnly = "mostfs sends only whole, aligned blocks of 4K";

Verdict holds_if(bool condition) {
  return condition ? Verdict::holds : Verdict::does_not_hold;
}

double read_latency_ratio(const Sample& sample, const Sample& base) {
  return in_seconds(sample.reads.mean) / in_seconds(base.reads.mean);
}

Finding judge_request_scale(const Curve& curve) {
  const char* rule = "Access with low request scale";
  const Sample& deepest = curve.back();
  const std::string size = exact_size(deepest.load.request_bytes);
  const std::optional<Sample> knee = knee_of(curve);
  if (!knee) {
    return {rule, deepest.load.depth() > kLowDepth ? Verdict::does_not_hold : Verdict::undecided,
            fmt::format("{} reads have no knee below depth {}", size, deepest.load.depth())};
  }
  return {
      rule, holds_if(knee->load.depth() <= kLowDepth),
      fmt::format("{} reads fill it at depth {}, and take {:.1f}x as long at depth {}", size,
                  knee->load.depth(), read_latency_ratio(deepest, *knee), deepest.load.depth())};
}

Finding judge_random_access(const Contrast& sequential) {
  const double ratio = read_latency_ratio(sequential.random, sequential.patterned);
  return {"Random access is OK", holds_if(ratio <= kAlike),
          fmt::format("random reads take {:.2f}x as long as sequential ones", ratio)};
}

Finding judge_crowding(const Contrast& crowded) {
  const double ratio = read_latency_ratio(crowded.patterned, crowded.random);
  return {"Avoid crowded accesses", holds_if(ratio > kAlike),
          fmt::format("{} reads of one block take {:.2f}x as long as of different blocks",
                      crowded.random.load.depth(), ratio)};
}

// It holds if only the load counts: a request takes as long whatever share of the others write.
Finding judge_overall_load(const std::vector<Sample>& mixes) {
  const char* rule = "Control overall load";
  if (mixes.empty()) return {rule, Verdict::not_tested, kNeedsScratch};
  const double only_reads = in_seconds(mixes.front().reads.mean);
  std::vector<double> reads;
  std::vector<double> writes;
  for (const Sample& mix : std::span(mixes).subspan(1)) {
    reads.push_back(in_seconds(mix.reads.mean) / only_reads);
    writes.push_back(in_seconds(mix.writes.mean) / only_reads);
  }
  const auto [least_read, most_read] = std::ranges::minmax(reads);
  const auto [least_write, most_write] = std::ranges::minmax(writes);
  const bool alike =
      std::max(most_read, most_write) <= kAlike && std::min(least_read, least_write) >= 1 / kAlike;
  return {rule, holds_if(alike),
          fmt::format("mixed reads take {:.2f}x to {:.2f}x and writes {:.2f}x to {:.2f}x as long "
                      "as reads alone",
                      least_read, most_read, least_write, most_write)};
}

// Flash slows down only once it has run out of erased blocks, so a short steady run proves nothing.
Finding judge_garbage_collection(const Survey& survey) {
  const char* rule = "Forget garbage collection";
  const std::vector<Sample>& periods = survey.sustained;
  if (periods.empty()) return {rule, Verdict::not_tested, kNeedsScratch};
  double first_third = 0;
  double last_third = 0;
  for (size_t i = 0; i < periods.size() / 3; ++i) {
    first_third += periods[i].per_second();
    last_third += periods[periods.size() - 1 - i].per_second();
  }
  const std::string evidence =
      fmt::format("after {}, writes run at {:.2f}x their first rate",
                  rounded_size(survey.sustained_bytes), last_third / first_third);
  if (last_third * kAlike < first_third) return {rule, Verdict::does_not_hold, evidence};
  const bool overwritten =
      survey.size_bytes - survey.span_bytes < kMiB && survey.sustained_bytes >= survey.span_bytes;
  if (overwritten) return {rule, Verdict::holds, evidence};
  return {rule, Verdict::undecided, evidence + "; --span and --sustain did not cover the device"};
}

}  // namespace

std::string_view verdict_name(Verdict verdict) {
  constexpr std::array kNames = {"holds", "does not hold", "undecided", "not tested"};
  return kNames.at(raw(verdict));
}

std::vector<Finding> judge_rules(const Survey& survey) {
  return {judge_request_scale(survey.reads.front()),
          judge_random_access(survey.sequential),
          judge_crowding(survey.crowded),
          judge_overall_load(survey.mixes),
          {"Avoid tiny accesses", Verdict::not_tested, kWholeBlocksOnly},
          {"Issue 4KB aligned requests", Verdict::not_tested, kWholeBlocksOnly},
          judge_garbage_collection(survey)};
}

}  // namespace mostfs::profiling
