#include "tests/load/zipf.h"

#include <gtest/gtest.h>

#include <algorithm>

namespace mostfs::testing {
namespace {

std::vector<double> zipf_shares(uint64_t count, double exponent, Zipf::Layout layout,
                                uint64_t seed = 1) {
  constexpr int kDraws = 50'000;
  Zipf zipf(count, exponent, layout, seed);
  std::vector<double> shares(count);
  for (int draw = 0; draw < kDraws; ++draw) shares.at(zipf.next()) += 1.0 / kDraws;
  return shares;
}

TEST(Zipf, SharesFallWithThePowerOfTheRank) {
  const std::vector<double> shares = zipf_shares(3, 2, Zipf::Layout::clustered);
  EXPECT_NEAR(shares[0], 36.0 / 49, 0.01);
  EXPECT_NEAR(shares[1], 9.0 / 49, 0.01);
  EXPECT_NEAR(shares[2], 4.0 / 49, 0.01);
}

TEST(Zipf, ExponentZeroIsUniformInEitherLayout) {
  for (const Zipf::Layout layout : {Zipf::Layout::clustered, Zipf::Layout::scattered}) {
    for (const double share : zipf_shares(10, 0, layout)) EXPECT_NEAR(share, 0.1, 0.01);
  }
}

TEST(Zipf, ScatteringMovesThePopularNumbersAndKeepsTheirShares) {
  const std::vector<double> clustered = zipf_shares(1000, 1, Zipf::Layout::clustered);
  const std::vector<double> scattered = zipf_shares(1000, 1, Zipf::Layout::scattered);
  EXPECT_NEAR(std::ranges::max(scattered), clustered[0], 0.01);
  EXPECT_LT(scattered[0] + scattered[1] + scattered[2], clustered[2]);
}

TEST(Zipf, SeedDecidesTheNumbers) {
  const auto drawn = [](uint64_t seed) {
    return zipf_shares(20, 1, Zipf::Layout::scattered, seed);
  };
  EXPECT_EQ(drawn(1), drawn(1));
  EXPECT_NE(drawn(1), drawn(2));
}

}  // namespace
}  // namespace mostfs::testing
