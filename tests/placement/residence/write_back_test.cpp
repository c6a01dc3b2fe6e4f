// Small writes to data on a hard disk: where they go, and when and how they come home.
#include <gtest/gtest.h>

#include "tests/everyday/bench.h"

namespace mostfs::testing {
namespace {

class SmallWrites : public ::testing::Test {
 protected:
  SmallWrites() : file_(bench_.cold_files(1, 256 * kMiB).front()) {
    bench_.start(FastDevice::full_of_old_data);
    must(bench_.sim().read(file_.id, 0, kBlockBytes));  // It wakes the disk.
  }

  void write_at_random(int count) {
    for (int i = 0; i < count; ++i)
      bench_.write_synced(file_.id, random_.below(file_.bytes / kBlockBytes));
  }

  // From now on, the requests to the capacity device are noted.
  void watch() {
    bench_.sim().device(Tier::capacity).on_request = [this](const FakeRequest& request) {
      requests_.push_back(request);
      return success();
    };
  }

  uint64_t dirty_bytes() { return bench_.sim()->status().dirty_bytes; }

  std::vector<FakeRequest> requests_;
  Bench bench_{{}, {64 * kMiB, kGiB}};
  BenchFile file_;
  Random random_{1};
};

TEST_F(SmallWrites, AreAbsorbedAndThenComeHomeInDiskOrderWithFewFlushes) {
  watch();
  write_at_random(1'000);
  EXPECT_LT(requests_.size(), 100);
  EXPECT_GT(dirty_bytes(), 980 * kBlockBytes);

  requests_.clear();
  bench_.rest(1min);
  EXPECT_EQ(dirty_bytes(), 0);
  std::vector<DeviceOffset> data_writes;
  for (const FakeRequest& request : requests_) {
    const bool is_data = request.offset >= start_of(Slot{1}) && request.bytes < format::kNodeBytes;
    if (request.operation == DiskOperation::write && is_data) data_writes.push_back(request.offset);
  }
  EXPECT_GT(data_writes.size(), 900);
  EXPECT_TRUE(std::ranges::is_sorted(data_writes));
  EXPECT_LT(std::ranges::count(requests_, DiskOperation::flush, &FakeRequest::operation), 25);
}

TEST_F(SmallWrites, GoOnWhenTheyNoLongerFit) {
  write_at_random(25'000);
  bench_.rest(30min);
  EXPECT_EQ(dirty_bytes(), 0);
}

TEST_F(SmallWrites, ThatTrickleInLetTheDiskSleepForHours) {
  const auto trickle = [this](int minutes) {
    for (int minute = 0; minute < minutes; ++minute) {
      write_at_random(1);
      bench_.rest(1min);
    }
  };
  trickle(20);
  watch();
  trickle(90);
  EXPECT_EQ(requests_.size(), 0);
  bench_.rest(6h);
  EXPECT_EQ(dirty_bytes(), 0);
}

}  // namespace
}  // namespace mostfs::testing
