#include "tuner/sharing/fair.h"

#include <cmath>

namespace mostfs {
namespace {

using namespace std::chrono_literals;

constexpr Duration kAloneRefresh = 10s;
constexpr Duration kMemberIdleTime = 2s;

// All tenants run together for at least this many intervals between two pauses. The first of them
// holds the backlog of the pause, and is not used.
constexpr uint32_t kLeastJointIntervals = 3;

// Shares creep up while all is fair, so that the devices stay busy.
constexpr double kRelaxation = 1.02;

double byte_rate(const TenantLoad& load, Duration interval) {
  return static_cast<double>(load.bytes) / in_seconds(interval);
}

}  // namespace

Allowances FairController::decide(const TenantLoads& loads, Duration interval) {
  note_members(loads, interval);
  if (alone_) {
    if (const auto member = members_.find(*alone_); member != members_.end()) {
      member->second.alone_rate = byte_rate(loads.at(*alone_), interval);
      member->second.alone_age = {};
    }
    joint_intervals_ = 0;
  } else if (++joint_intervals_ > 1) {
    equalise(loads, interval);
  }
  alone_ = joint_intervals_ >= kLeastJointIntervals ? next_to_measure() : std::nullopt;

  Allowances allowances;
  if (members_.size() < 2) return allowances;
  for (const auto& [tenant, member] : members_) {
    const double share = tenant == alone_ ? kUnthrottled : 0;
    allowances[tenant] = {.share = alone_ ? share : member.share, .slowdown = member.slowdown};
  }
  return allowances;
}

void FairController::note_members(const TenantLoads& loads, Duration interval) {
  for (const auto& [tenant, load] : loads) {
    if (load.bytes == 0 && !members_.contains(tenant)) continue;
    Member& member = members_[tenant];
    member.alone_age += interval;
    member.idle_for = load.bytes > 0 ? Duration() : member.idle_for + interval;
    if (member.idle_for > kMemberIdleTime) members_.erase(tenant);
  }
}

// Whoever is slowed less than the mean gets less, and whoever is slowed more gets more.
void FairController::equalise(const TenantLoads& loads, Duration interval) {
  double log_sum = 0;
  double count = 0;
  for (auto& [tenant, member] : members_) {
    const double rate = byte_rate(loads.at(tenant), interval);
    member.slowdown =
        rate > 0 && member.alone_rate > 0 ? std::max(member.alone_rate / rate, 1.0) : 0;
    if (member.slowdown == 0) continue;
    log_sum += std::log(member.slowdown);
    ++count;
  }
  for (auto& [tenant, member] : members_) {
    if (member.slowdown == 0 || count < 2) {
      member.share = kUnthrottled;
      continue;
    }
    const double excess = std::clamp(member.slowdown / std::exp(log_sum / count), 0.6, 1.6);
    const double from = std::min(member.share, 1.2 * share_used(loads.at(tenant), interval));
    // A tenant that asks for little is never slowed, and must not be made to be.
    member.share = std::max(from * std::sqrt(excess) * kRelaxation, 0.25 / count);
  }
}

std::optional<TenantId> FairController::next_to_measure() const {
  if (members_.size() < 2) return std::nullopt;
  for (const auto& [tenant, member] : members_) {
    if (member.alone_rate == 0 || member.alone_age >= kAloneRefresh) return tenant;
  }
  return std::nullopt;
}

}  // namespace mostfs
