#include <fmt/core.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "fs/cli/profile/analysis.h"
#include "fs/cli/profile/profile_file.h"
#include "fs/cli/profile/report_text.h"
#include "fs/cli/profile/rules.h"
#include "tests/mount/harness/files.h"
#include "tests/sim/fake_device.h"
#include "tests/sim/virtual_loop.h"

namespace mostfs::profiling {
namespace {

using namespace std::chrono_literals;
using testing::DiskOperation;
using testing::DiskProfile;
using testing::FakeRequest;

Plan reading_plan() {
  return {.request_sizes = {4 * kKiB}, .max_depth = 64};
}

Plan scratch_plan() {
  Plan plan = reading_plan();
  plan.scratch = true;
  plan.point_time = 200ms;
  plan.sustain_time = 1200ms;
  return plan;
}

DiskProfile disk(std::string_view name) {
  return *testing::disk_profile(name);
}

struct Bench {
  explicit Bench(DiskProfile profile, uint64_t size_bytes = 8 * kMiB, std::string path = "disk")
      : device(loop.scheduler(), std::move(path), size_bytes, profile, 1) {}

  Result<Survey> attempt(const Plan& plan) {
    const auto report = [this](double share, const std::string&) { progress.push_back(share); };
    return loop.run(survey_device(loop.scheduler(), device, plan, 7, report));
  }
  Survey survey(const Plan& plan) { return *attempt(plan); }

  testing::VirtualLoop loop;
  testing::FakeDevice device;
  std::vector<double> progress;
};

std::vector<Survey> survey_pair() {
  return {Bench(disk("optane"), 8 * kMiB, "fast\x1b").survey(reading_plan()),
          Bench(disk("nvme")).survey(reading_plan())};
}

Verdict verdict_on(const Survey& survey, std::string_view rule) {
  for (const Finding& finding : judge_rules(survey)) {
    if (finding.rule == rule) return finding.verdict;
  }
  throw std::invalid_argument("no such rule");
}

template <class T>
::testing::AssertionResult fails_with(const Result<T>& result, std::string_view words) {
  const std::string message = result.ok() ? "success" : result.error().message();
  return ::testing::AssertionResult(message.find(words) != std::string::npos) << message;
}

// A sanitizer ends the program when an allocation fails.
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
TEST(LoadGenerator, ALackOfMemoryIsAnError) {
  Bench bench(disk("optane"));
  LoadGenerator generator(bench.loop.scheduler(), bench.device, 8 * kMiB, 1);
  const Load too_large{.request_bytes = uint64_t{1} << 60, .readers = 1};
  EXPECT_TRUE(fails_with(bench.loop.run(generator.run(too_large, 1ms)), "smaller --depth"));
}
#endif

TEST(Survey, FindsTheLatencyBandwidthAndKneeOfTheModel) {
  const DiskProfile model = disk("optane");
  Plan plan = reading_plan();
  plan.request_sizes = {4 * kKiB, 16 * kKiB};
  const Survey survey = Bench(model).survey(plan);
  ASSERT_EQ(survey.reads.size(), 2);
  for (const Curve& curve : survey.reads) {
    const Duration turn = model.read.of(curve.front().load.request_bytes);
    EXPECT_EQ(curve.front().reads.mean, model.delay + turn);
    EXPECT_EQ(curve.back().reads.mean, 64 * turn);
    EXPECT_NEAR(in_seconds(curve.back().reads.p99) / in_seconds(64 * turn), 1, 0.13);
    EXPECT_NEAR(curve.back().per_second() * in_seconds(turn), 1, 0.01);
  }
  EXPECT_EQ(knee_of(survey.reads[0])->load.depth(), 8);
  EXPECT_EQ(knee_of(survey.reads[1])->load.depth(), 4);
}

TEST(Survey, NamesNoKneeWhileTheRateStillRises) {
  Plan plan = reading_plan();
  plan.max_depth = 8;
  const Survey survey = Bench(disk("nvme")).survey(plan);
  EXPECT_FALSE(knee_of(survey.reads[0]));
  EXPECT_EQ(verdict_on(survey, "Access with low request scale"), Verdict::undecided);
}

TEST(Survey, OnlyReadsUnlessTheDeviceIsScratch) {
  Bench bench(disk("sata"));
  std::set<DiskOperation> seen;
  bench.device.on_request = [&](const FakeRequest& request) {
    seen.insert(request.operation);
    return success();
  };
  const Survey survey = bench.survey({});
  EXPECT_EQ(seen, std::set{DiskOperation::read});
  EXPECT_EQ(survey.blank_share, 1);
  EXPECT_EQ(verdict_on(survey, "Control overall load"), Verdict::not_tested);
  EXPECT_EQ(verdict_on(survey, "Forget garbage collection"), Verdict::not_tested);
}

TEST(Survey, FillsTheSpanOfAScratchDeviceAndStaysInsideIt) {
  const DiskProfile model = disk("nvme");
  Bench bench(model, 64 * kMiB);
  uint64_t end = 0;
  bench.device.on_request = [&](const FakeRequest& request) {
    end = std::max(end, raw(request.offset) + request.bytes);
    return success();
  };
  Plan plan = scratch_plan();
  plan.span_bytes = 4 * kMiB + 512;
  const Survey survey = bench.survey(plan);
  EXPECT_EQ(end, 4 * kMiB);
  EXPECT_EQ(survey.blank_share, 0);
  EXPECT_EQ(survey.writes[0][0].writes.mean, model.delay + model.write.of(4 * kKiB));
  EXPECT_EQ(verdict_on(survey, "Forget garbage collection"), Verdict::undecided);
}

TEST(Survey, StopsDeepeningOnASwampedDiskAndItsProgressKeepsUp) {
  Bench bench(disk("hdd"), 4 * kGiB);
  const Survey survey = bench.survey({});
  EXPECT_LT(survey.reads.back().back().load.depth(), 8);
  EXPECT_LT(bench.loop.now(), TimePoint(60s));
  EXPECT_TRUE(std::ranges::is_sorted(bench.progress));
  EXPECT_EQ(bench.progress.front(), 0);
  EXPECT_NEAR(bench.progress.back(), 0.97, 0.02);
  EXPECT_EQ(verdict_on(survey, "Random access is OK"), Verdict::does_not_hold);
}

TEST(Survey, EndsAtTheFirstError) {
  constexpr int kFailing = 20'000;
  Bench bench(disk("optane"));
  int requests = 0;
  bench.device.on_request = [&](const FakeRequest&) {
    return ++requests == kFailing ? Status(Errc::io) : success();
  };
  EXPECT_TRUE(fails_with(bench.attempt(reading_plan()), "disk"));
  EXPECT_LE(requests, kFailing + 64);
}

TEST(Survey, RefusesAPlanBeyondItsLimits) {
  Bench bench(disk("optane"));
  EXPECT_TRUE(fails_with(bench.attempt({.request_sizes = {}}), "1 to 10 request sizes"));
  for (const uint64_t bytes : {uint64_t{0}, uint64_t{512}, 4 * kMiB}) {
    EXPECT_TRUE(fails_with(bench.attempt({.request_sizes = {bytes}}), "a multiple of 4K"));
  }
  for (const uint32_t depth : {0, 3, 512}) {
    EXPECT_TRUE(fails_with(bench.attempt({.max_depth = depth}), "a power of two"));
  }
  EXPECT_TRUE(fails_with(bench.attempt({.span_bytes = kMiB}), "too little"));
  EXPECT_TRUE(bench.progress.empty());
}

TEST(Rules, ADiskLikeOptaneKeepsThem) {
  const Survey survey = Bench(disk("optane")).survey(scratch_plan());
  for (const char* rule : {"Access with low request scale", "Random access is OK",
                           "Control overall load", "Forget garbage collection"}) {
    EXPECT_EQ(verdict_on(survey, rule), Verdict::holds) << rule;
  }
  EXPECT_EQ(verdict_on(survey, "Avoid crowded accesses"), Verdict::does_not_hold);
}

TEST(Rules, ADiskLikeFlashDoesNot) {
  DiskProfile model = disk("nvme");
  model.write.overhead = 500us;
  Bench bench(model);
  uint64_t writes = 0;
  bench.device.on_request = [&](const FakeRequest& request) {
    // This write falls between the mixes and the last third of the sustained writes.
    if (request.operation == DiskOperation::write && ++writes == 4000) {
      bench.device.model().congest({.slowdown = 3});
    }
    return success();
  };
  const Survey survey = bench.survey(scratch_plan());
  for (const char* rule :
       {"Access with low request scale", "Control overall load", "Forget garbage collection"}) {
    EXPECT_EQ(verdict_on(survey, rule), Verdict::does_not_hold) << rule;
  }
  EXPECT_GT(survey.mixes.back().reads.mean, 2 * survey.mixes.front().reads.mean);
}

TEST(Rules, CrowdingShowsWhereRequestsForOneBlockWaitForEachOther) {
  Bench bench(disk("optane"));
  DeviceOffset last{};
  bench.device.on_request = [&](const FakeRequest& request) {
    const bool same = std::exchange(last, request.offset) == request.offset;
    bench.device.model().congest({.extra_delay = same ? 500us : 0us});
    return success();
  };
  EXPECT_EQ(verdict_on(bench.survey(reading_plan()), "Avoid crowded accesses"), Verdict::holds);
}

TEST(Pair, GainsNothingWhenIdleAndTheSumOfBothWhenBusy) {
  const std::vector<Survey> pair = survey_pair();
  const std::vector<PairEstimate> estimates = estimate_pair(pair[0], pair[1]);
  ASSERT_EQ(estimates.size(), 7);
  EXPECT_EQ(estimates.front().gain, 1);
  EXPECT_EQ(estimates.front().offload_ratio, 0);

  const double fast = 1 / in_seconds(disk("optane").read.of(4 * kKiB));
  const double slow = 1 / in_seconds(disk("nvme").read.of(4 * kKiB));
  EXPECT_NEAR(estimates.back().gain, (fast + slow) / fast, 0.02);
  EXPECT_NEAR(estimates.back().offload_ratio, slow / (fast + slow), 0.01);
}

TEST(Pair, TheReportKeepsNamesAsTextAndNoticesTheWrongOrder) {
  const std::vector<Survey> pair = survey_pair();
  const std::string text = report_text(pair);
  EXPECT_NE(text.find("against fast\\x1b alone"), std::string::npos) << text;
  EXPECT_EQ(text.find("answers sooner"), std::string::npos) << text;
  EXPECT_NE(report_text({pair[1], pair[0]}).find("fast\\x1b answers sooner"), std::string::npos);
}

TEST(ProfileFile, WhatIsSavedLoads) {
  const testing::ScratchDirectory directory;
  const std::vector<Survey> pair = survey_pair();
  const std::string path = directory.path("profile.json");
  ASSERT_TRUE(save_profile(path, profile_json({pair[0]})).ok());
  EXPECT_TRUE(fails_with(load_profile(path), "must describe two devices"));

  std::filesystem::create_symlink(path, directory.path("link"));
  ASSERT_TRUE(save_profile(directory.path("link"), profile_json(pair)).ok());
  const Result<PerformanceProfile> profile = load_profile(path);
  ASSERT_TRUE(profile.ok()) << profile.error().message();
  for (const Tier tier : kTiers) {
    EXPECT_TRUE(std::ranges::equal((*profile)[tier], pair[raw(tier)].reads[0],
                                   [](const ProfilePoint& point, const Sample& sample) {
                                     return point.request_bytes == 4 * kKiB &&
                                            point.depth == sample.load.depth() &&
                                            point.reads_per_second == sample.per_second();
                                   }));
  }
}

TEST(ProfileFile, TheLargestPlanGivesAFileThatLoads) {
  Survey survey = Bench(disk("optane")).survey(scratch_plan());
  survey.reads.assign(kMaxRequestSizes, Curve(std::bit_width(kMaxDepth), survey.reads[0].back()));
  survey.writes = survey.reads;
  EXPECT_TRUE(parse_profile(profile_json({survey, survey})).ok());
}

TEST(ProfileFile, BadContentIsRefusedWithItsCause) {
  const auto with_point = [](std::string_view bytes, std::string_view depth,
                             std::string_view rate) {
    return parse_profile(fmt::format(
        R"({{"format": "mostfs-profile", "version": 1, "devices": [{{"read_points": [
            {{"request_bytes": {}, "depth": {}, "reads": {{"per_second": {}}}}}]}}, {{}}]}})",
        bytes, depth, rate));
  };
  EXPECT_TRUE(fails_with(with_point("4096", "1", "5"), "capacity device: it has no read_points"));
  EXPECT_TRUE(fails_with(with_point("0", "1", "5"), "read_points[0]: request_bytes"));
  EXPECT_TRUE(fails_with(with_point("4096", "0", "5"), "depth must be"));
  EXPECT_TRUE(fails_with(with_point("4096", "4294967297", "5"), "depth must be"));
  for (const char* rate : {"0", "-1", "1e300", "null", "\"5\""}) {
    EXPECT_TRUE(fails_with(with_point("4096", "1", rate), "per_second must be")) << rate;
  }
  EXPECT_TRUE(fails_with(parse_profile(""), "not JSON"));
  EXPECT_TRUE(fails_with(parse_profile(std::string(100'000, '[')), "nested too deeply"));
  EXPECT_TRUE(fails_with(parse_profile(R"({"policy": "most"})"), "not the JSON of"));
  EXPECT_TRUE(fails_with(parse_profile(R"({"format": "mostfs-profile"})"), "version"));
}

TEST(ProfileFile, OtherFilesAreNeitherLoadedNorReplaced) {
  const testing::ScratchDirectory directory;
  const std::string image = directory.path("image");
  const std::string fifo = directory.path("fifo");
  const std::string content(2 * kMiB, 'x');
  testing::write_file(image, content);
  ASSERT_EQ(::mkfifo(fifo.c_str(), 0600), 0);

  EXPECT_TRUE(fails_with(load_profile(image), "image: larger than 1 MiB"));
  EXPECT_TRUE(fails_with(load_profile(fifo), "not a regular file"));
  EXPECT_TRUE(fails_with(load_profile(directory.path("absent")), "No such file"));
  EXPECT_TRUE(fails_with(save_profile(image, "{}"), "is not a profile"));
  EXPECT_TRUE(fails_with(save_profile(fifo, "{}"), "not a regular file"));
  EXPECT_TRUE(fails_with(check_can_save_profile(directory.path("absent/p")), "No such file"));
  EXPECT_TRUE(testing::read_file(image) == content);
}

}  // namespace
}  // namespace mostfs::profiling
