// The series of loads that `mostfs profile` puts on one device, and what it measured.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "fs/cli/profile/load_generator.h"

namespace mostfs::profiling {

constexpr uint64_t kMaxRequestBytes = kExtentBytes;
constexpr size_t kMaxRequestSizes = 10;
constexpr uint32_t kMaxDepth = 256;
constexpr uint64_t kMinSpanBytes = 4 * kMiB;

struct Plan {
  std::vector<uint64_t> request_sizes = {4 * kKiB, 16 * kKiB, 64 * kKiB, kMiB};  // Ascending.
  uint32_t max_depth = 128;
  Duration point_time = std::chrono::milliseconds(500);
  uint64_t span_bytes = UINT64_MAX;  // At most this much of the device is used, from its start.

  bool scratch = false;  // Nothing is written without it.
  Duration sustain_time = std::chrono::seconds(12);
};

// Random requests of one size and direction, at depths 1, 2, 4 and so on.
using Curve = std::vector<Sample>;

// One load with the pattern in question, and the same at random.
struct Contrast {
  Sample random;
  Sample patterned;
};

struct Survey {
  std::string path;
  uint64_t size_bytes = 0;
  uint64_t span_bytes = 0;
  double blank_share = 0;  // The share of the reads that found only zeros.

  std::vector<Curve> reads;  // One for each request size.
  Contrast sequential;
  Contrast crowded;

  // The rest is empty unless the device was scratch.
  std::vector<Curve> writes;
  std::vector<Sample> mixes;      // At one depth, from no writers to three quarters.
  std::vector<Sample> sustained;  // Random writes, in consecutive periods.
  uint64_t sustained_bytes = 0;
};

// It is called before each step, with the share of the steps that is done and what comes next.
using ProgressReport = std::function<void(double share, const std::string& step)>;

// Fails unless the plan is within the limits above, and fits the device.
Status check_plan(const Plan& plan, const Device& device);

Task<Result<Survey>> survey_device(Scheduler& scheduler, Device& device, Plan plan, uint64_t seed,
                                   ProgressReport report);

}  // namespace mostfs::profiling
