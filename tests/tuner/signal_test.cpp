// Algorithm 1 by itself, and the latencies that it is given.
#include "tests/load/scenario.h"
#include "tuner/controllers/equal_latency.h"

namespace mostfs::testing {
namespace {

class Algorithm1 : public ::testing::Test {
 protected:
  Guidance decide(double performance, double capacity, int times = 1) {
    for (; times > 1; --times) decide(performance, capacity);
    return controller.decide(measurements, {.seconds = {performance, capacity}});
  }

  EqualLatencyController controller;
  Measurements measurements{.mirror_limit = 10};
};

TEST_F(Algorithm1, StepsTheRatioTowardEqualLatency) {
  EXPECT_NEAR(decide(1.06, 1, 3).offload_ratio, 0.06, 1e-9);
  EXPECT_NEAR(decide(1.04, 1).offload_ratio, 0.06, 1e-9);
  EXPECT_NEAR(decide(0.96, 1).offload_ratio, 0.06, 1e-9);
  EXPECT_NEAR(decide(0.94, 1).offload_ratio, 0.04, 1e-9);
}

TEST_F(Algorithm1, MigratesOnlyWhenTheRatioCanGoNoFurther) {
  measurements.settings.offload_max = 0.1;
  EXPECT_EQ(decide(2, 1, 5).migration, Migration::none);
  EXPECT_EQ(decide(2, 1).migration, Migration::enlarge_mirror);
  measurements.mirrored_extents = 10;
  EXPECT_EQ(decide(2, 1).migration, Migration::improve_mirror);
  EXPECT_EQ(decide(1, 1).migration, Migration::none);
  EXPECT_EQ(decide(1, 2, 5).migration, Migration::none);
  EXPECT_EQ(decide(1, 2).migration, Migration::to_performance);
}

class LatencySignal : public ::testing::Test {
 protected:
  void serve(Tier tier, Duration latency, uint64_t bytes = kBlockBytes, int count = 100) {
    for (int i = 0; i < count; ++i) {
      const auto request = meters[tier].begin(Direction::read, Traffic::foreground, bytes, now);
      meters[tier].end(request, now += latency);
    }
  }
  Latencies end_interval() {
    return estimator.update(
        {.interval = kTuningInterval,
         .load = {meters.performance.take_sample(), meters.capacity.take_sample()}});
  }

  TimePoint now;
  PerTier<LoadMeter> meters;
  LatencyEstimator estimator;
};

TEST_F(LatencySignal, IsSmoothed) {
  for (const Duration latency : {1ms, 1ms, 5ms}) {
    serve(Tier::performance, latency);
    serve(Tier::capacity, 4ms);
    const Latencies latencies = end_interval();
    EXPECT_LT(latencies.seconds.performance, latencies.seconds.capacity);
  }
}

TEST_F(LatencySignal, LargeRequestsDoNotPassForCongestion) {
  serve(Tier::performance, 1ms);
  serve(Tier::performance, 20ms, kMiB);
  serve(Tier::capacity, 4ms);
  const Latencies latencies = end_interval();
  EXPECT_LT(latencies.seconds.performance, latencies.seconds.capacity);
}

TEST_F(LatencySignal, BackgroundCopiesDoNotPassForCongestion) {
  serve(Tier::performance, 1ms);
  serve(Tier::capacity, 4ms);
  end_interval();
  meters.performance.begin(Direction::read, Traffic::background, kMiB, now);
  serve(Tier::performance, 20ms);
  serve(Tier::capacity, 4ms);
  const Latencies latencies = end_interval();
  EXPECT_TRUE(latencies.obscured);
  EXPECT_LT(latencies.seconds.performance, latencies.seconds.capacity);
}

TEST_F(LatencySignal, ASilentDeviceIsProbedOnlyWhileTheOtherQueues) {
  serve(Tier::performance, 1ms);
  EXPECT_FALSE(end_interval().probe_bytes);
  serve(Tier::performance, 10ms, kBlockBytes, 2000);
  EXPECT_EQ(end_interval().probe_bytes, kBlockBytes);
}

TEST(LatencyHistogram, FindsPercentilesWithinABin) {
  LatencyHistogram histogram;
  EXPECT_EQ(histogram.percentile(0.99), 0ns);
  for (int micros = 1; micros <= 10'000; ++micros) histogram.add(micros * 1us);
  EXPECT_NEAR(in_seconds(histogram.percentile(0.5)), 0.005, 0.0001);
  EXPECT_NEAR(in_seconds(histogram.percentile(0.99)), 0.0099, 0.0005);
}

}  // namespace
}  // namespace mostfs::testing
