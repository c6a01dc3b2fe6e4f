#include "tuner/controllers/batman.h"

namespace mostfs {

Guidance BatmanController::decide(const Measurements& measurements, const Latencies&) {
  constexpr double kTolerance = 0.03;
  for (const Tier tier : kTiers) rates_[tier] = (rates_[tier] + measurements.rate(tier)) / 2;
  const double total = rates_.performance + rates_.capacity;
  const double lack =
      total < 1 ? 0 : measurements.settings.capacity_share - rates_.capacity / total;
  if (std::abs(lack) <= kTolerance)
    return {.activity = "the devices have their shares of the requests"};

  // It shifts only half of the difference, because the smoothed rates show a move only later.
  return {.migration = lack > 0 ? Migration::to_capacity : Migration::to_performance,
          .shift = std::abs(lack) / 2,
          .activity = lack > 0 ? "demoting hot data: the capacity device has less than its share"
                               : "promoting hot data: the capacity device has more than its share"};
}

}  // namespace mostfs
