#include <cmath>

#include "tests/load/scenario.h"

namespace mostfs::testing {
namespace {

// The file is 160% of the performance device, and nothing moves under load.
class LoadOnMuchData : public ::testing::Test {
 protected:
  void SetUp() override { set_option(volume_, "migrate_rate", "0"); }

  double capacity_share_by_zipf(double exponent) {
    return volume_.apply({.depth = 8, .zipf_exponent = exponent}, 1s).capacity_share;
  }

 private:
  LoadedVolume volume_{tight_scenario("policy=tiering"), 128 * kMiB * 160 / 100};
};

TEST_F(LoadOnMuchData, PopularZipfBlocksAreScatteredOverBothDevices) {
  const double uniform = capacity_share_by_zipf(0);
  EXPECT_GT(uniform, 0.3);
  EXPECT_NEAR(capacity_share_by_zipf(0.8), uniform, 0.1);
}

// With so steep a law, one block gets all requests.
TEST_F(LoadOnMuchData, MostPopularZipfBlockStaysTheSameFromLoadToLoad) {
  const double first = capacity_share_by_zipf(20);
  EXPECT_NEAR(first, std::round(first), 0.05);
  for (int load = 0; load < 5; ++load) EXPECT_NEAR(capacity_share_by_zipf(20), first, 0.05);
}

}  // namespace
}  // namespace mostfs::testing
