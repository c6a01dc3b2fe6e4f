#include "placement/sharing/gate.h"

namespace mostfs {
namespace {

using namespace std::chrono_literals;

// A throttled tenant can make up for this much delay. More would let it send bursts.
constexpr Duration kMostCredit = 5ms;

// A device with this many idle latencies of work in flight has no use for more.
constexpr double kFullIdleLatencies = 2.5;

// A tenant that has been quiet for this long has lent its share.
constexpr Duration kActiveTime = 50ms;

// The most device time that a tenant can be owed when it comes back.
constexpr double kMostOwedSeconds = 0.05;

// A tenant is not held for the sake of a device on which it spends less of its time than this.
constexpr double kMinorShare = 0.25;
constexpr double kFadingSeconds = 0.1;

constexpr Duration kLongestCalibrationWait = 2s;
constexpr Duration kCalibrationRetryTime = 60s;

}  // namespace

Gate::Gate(Scheduler& scheduler, Store& store, DevicePair& devices)
    : scheduler_(scheduler),
      store_(store),
      devices_(devices),
      calibrating_(scheduler),
      interval_start_(scheduler.now()),
      changed_(scheduler) {}

void Gate::set_terms(TenantId tenant, const TenantTerms& terms) {
  accounts_[tenant].load.terms = terms;
}

PerTenant<TenantLoad> Gate::take_loads() {
  const TimePoint now = scheduler_.now();
  last_interval_ = now - std::exchange(interval_start_, now);
  PerTenant<TenantLoad> loads;
  for (auto& [tenant, account] : accounts_) {
    loads[tenant] = account.last_load = std::exchange(account.load, {account.load.terms});
  }
  return loads;
}

void Gate::allow(const PerTenant<Allowance>& allowances) {
  const TimePoint now = scheduler_.now();
  for (auto& [tenant, account] : accounts_) {
    const auto found = allowances.find(tenant);
    const Allowance allowance = found == allowances.end() ? Allowance() : found->second;
    // What it owes is paid off at the new rate.
    if (allowance.share > account.allowance.share && account.allowance.share > 0) {
      for (const Tier tier : kTiers) {
        const Duration debt = std::max(account.paid_until[tier], now) - now;
        account.paid_until[tier] -= debt - std::chrono::duration_cast<Duration>(
                                               debt * (account.allowance.share / allowance.share));
      }
    }
    account.allowance = allowance;
  }
  changed_.notify_all();
}

// Measures what requests cost on any device that is not calibrated yet. Requests would disturb the
// measurement, so they wait for it, but only briefly, in case the device has stalled.
Task<> Gate::wait_for_calibration() {
  for (const Tier tier : kTiers) {
    if (calibrated_[tier] == &devices_.device(tier) ||
        scheduler_.now() < calibration_began_[tier] + kCalibrationRetryTime) {
      continue;
    }
    calibration_began_[tier] = scheduler_.now();
    calibrating_.spawn(calibrate(tier));
  }
  const TimePoint deadline = std::max(calibration_began_.performance, calibration_began_.capacity) +
                             kLongestCalibrationWait;
  while (calibrating_.running() > 0 && scheduler_.now() < deadline)
    co_await changed_.wait_until(deadline);
}

Task<> Gate::calibrate(Tier tier) {
  calibrated_[tier] = &devices_.device(tier);
  const Result<DeviceTime> measured = co_await measure_device_time(
      scheduler_, devices_, tier, store_.slots(), store_.is_writable());
  if (measured.ok()) costs_[tier] = *measured;
  if (!measured.ok()) calibrated_[tier] = nullptr;
  changed_.notify_all();
}

// A tenant gives way at a device that is full, to a rival that has had less for its weight. Nobody
// waits at a device that has room, so a share that is not used is lent at once.
bool Gate::must_give_way(const Account& account) const {
  if (!uses_weights_) return false;
  const TimePoint active_since = scheduler_.now() - kActiveTime;
  const PerTier<double>& recent = account.recent_seconds;
  for (const Tier tier : kTiers) {
    // Sums of seconds do not come back to exactly zero.
    const double full_seconds = std::max(kFullIdleLatencies * costs_[tier].idle_seconds, 1e-6);
    if (outstanding_seconds_[tier] <= full_seconds ||
        recent[tier] < kMinorShare * (recent.performance + recent.capacity)) {
      continue;
    }
    for (const auto& [tenant, rival] : accounts_) {
      if (rival.charged_at[tier] > active_since && rival.weighted_end < account.weighted_end)
        return true;
    }
  }
  return false;
}

double Gate::charge(Account& account, Tier tier, Direction direction, uint32_t blocks) {
  const TimePoint now = scheduler_.now();
  const double seconds = costs_[tier].seconds(direction, blocks);
  outstanding_seconds_[tier] += seconds;
  account.load.device_seconds[tier] += seconds;
  account.load.bytes += blocks * kBlockBytes;
  account.totals.device_seconds[tier] += seconds;
  account.totals.bytes += blocks * kBlockBytes;
  account.charged_at[tier] = now;

  if (const double share = account.allowance.share; share > 0) {
    account.paid_until[tier] = std::max(account.paid_until[tier], now - kMostCredit) +
                               std::chrono::duration_cast<Duration>(1s * (seconds / share));
  }
  if (uses_weights_) advance(account, tier, seconds);
  return seconds;
}

// Advances the tenant's weighted time. One that was idle first catches up with its rivals, so that
// it is never owed more than kMostOwedSeconds.
void Gate::advance(Account& account, Tier tier, double seconds) {
  for (const Tier each : kTiers) account.recent_seconds[each] /= 1 + seconds / kFadingSeconds;
  account.recent_seconds[tier] += seconds;

  const double weight = account.load.terms.weight;
  double start = account.weighted_end;
  for (const auto& [tenant, rival] : accounts_) {
    start = std::max(start, rival.weighted_start - kMostOwedSeconds / weight);
  }
  account.weighted_start = start;
  account.weighted_end = start + seconds / weight;
}

Ticket::Ticket(Gate& gate, TenantId tenant)
    : gate_(gate),
      account_(gate.accounts_[tenant]),
      arrived_(gate.scheduler_.now()),
      at_front_(gate.scheduler_) {}

Ticket::~Ticket() {
  account_.load.latencies.add(gate_.scheduler_.now() - arrived_);
  for (const Tier tier : kTiers) gate_.outstanding_seconds_[tier] -= charged_seconds_[tier];
  if (gate_.uses_weights_) gate_.changed_.notify_all();
}

// Only the first in each tenant's queue looks at the clock and the devices.
Task<> Ticket::wait_for_turn() {
  co_await gate_.wait_for_calibration();
  account_.queue.push_back(this);
  while (account_.queue.front() != this && !is_excused_) co_await at_front_.wait();
  if (account_.queue.front() != this) {
    account_.queue.erase(std::ranges::find(account_.queue, this));
    co_return;
  }
  const TimePoint at_front_since = gate_.scheduler_.now();
  while (!is_excused_) {
    const TimePoint paid_at =
        std::max(account_.paid_until.performance, account_.paid_until.capacity);
    if (paid_at > gate_.scheduler_.now()) {
      co_await gate_.changed_.wait_until(paid_at);
    } else if (account_.allowance.share == 0 || gate_.must_give_way(account_)) {
      co_await gate_.changed_.wait_for(kActiveTime);
    } else {
      break;
    }
  }
  account_.totals.held += gate_.scheduler_.now() - at_front_since;
  account_.queue.pop_front();
  if (!account_.queue.empty()) account_.queue.front()->at_front_.notify_all();
}

void Ticket::excuse() {
  is_excused_ = true;
  at_front_.notify_all();
  gate_.changed_.notify_all();
}

Duration Ticket::debt() const {
  const TimePoint now = gate_.scheduler_.now();
  return std::max({account_.paid_until.performance, account_.paid_until.capacity, now}) - now;
}

void Ticket::charge(Tier tier, Direction direction, uint32_t blocks) {
  if (blocks > 0) charged_seconds_[tier] += gate_.charge(account_, tier, direction, blocks);
}

}  // namespace mostfs
