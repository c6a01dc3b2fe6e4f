#include "placement/mover/budget.h"

#include "extent/format/codec.h"

namespace mostfs {
namespace {

constexpr int64_t kBudgetDaySeconds = std::chrono::seconds(std::chrono::days(1)).count();

// A small performance device is most often a part of a larger one, which shares the wear.
constexpr uint64_t kLeastAutomaticBudget = 64 * kGiB;

}  // namespace

// Nothing depends on the record, so one that is damaged counts as none.
Task<Status> Budget::load() {
  const auto read = [](Transaction& transaction) -> Result<format::Budget> {
    const std::string_view value = transaction.get(volume_key(Kind::budget)).value_or("");
    return format::decode<format::Budget>(value).value_or(format::Budget{});
  };
  CO_TRY_ASSIGN(day_, co_await store_.transact(Intent::read, read));
  co_return success();
}

Task<Status> Budget::spend(uint64_t bytes) {
  if (bytes == 0) co_return success();
  if (is_over()) day_ = {scheduler_.calendar_time().seconds, 0};
  day_.spent_bytes += bytes;
  co_return co_await store_.transact(Intent::release, [this](Transaction& transaction) {
    transaction.put(volume_key(Kind::budget), format::encode(day_));
    return success();
  });
}

uint64_t Budget::daily_bytes() const {
  const uint64_t device_bytes = member_bytes(store_.superblock(), Tier::performance);
  return settings_.migrate_daily_bytes.value_or(std::max(device_bytes, kLeastAutomaticBudget));
}

// A clock that was set back by days must not stop migration for as long.
bool Budget::is_over() const {
  const int64_t now = scheduler_.calendar_time().seconds;
  return day_.since_seconds <= now - kBudgetDaySeconds ||
         day_.since_seconds >= now + kBudgetDaySeconds;
}

}  // namespace mostfs
