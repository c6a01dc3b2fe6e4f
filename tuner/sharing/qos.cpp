#include "tuner/sharing/qos.h"

#include <algorithm>
#include <utility>

namespace mostfs {
namespace {

constexpr uint32_t kWindowIntervals = 5;
constexpr size_t kMostSuspects = 3;
constexpr double kAmpleSlack = 0.2;

constexpr double kLeastShare = 0.02;
constexpr double kThrottlingStep = 0.6;
constexpr double kRelaxingStep = 1.05;

// Latency is flat until a device is full, and then explodes. So a share that did harm is
// approached, and passed only after this many windows.
constexpr uint32_t kWindowsOfCaution = 60;
constexpr uint32_t kHopelessWindows = 60;

}  // namespace

Allowances QosController::decide(const TenantLoads& loads, Duration interval) {
  for (const auto& [tenant, load] : loads) {
    Member& member = members_[tenant];
    if (std::exchange(member.target, load.terms.p99) != load.terms.p99) member.hopeless_windows = 0;
    // The first interval of a window still shows the settings of the last.
    if (window_intervals_ > 0) member.window.latencies += load.latencies;
    member.window.peak_share = std::max(member.window.peak_share, share_used(load, interval));
  }
  if (++window_intervals_ > kWindowIntervals) end_window();

  Allowances allowances;
  for (const auto& [tenant, member] : members_) {
    allowances[tenant] = {.share = member.share,
                          .target_is_unreachable = member.hopeless_windows > 0};
  }
  if (!experiment_) return allowances;
  const size_t trial = experiment_->slacks.size();
  for (size_t i = 0; i < experiment_->suspects.size(); ++i) {
    if (trial == i || trial == experiment_->suspects.size()) {
      allowances[experiment_->suspects[i].first].share = kLeastShare;
    }
  }
  return allowances;
}

// Returns the share of its latency target that the tenant has to spare, which is negative if it
// misses the target.
double QosController::slack_of(TenantId tenant) const {
  const Member& member = members_.at(tenant);
  if (member.target == Duration::zero()) return 1;
  return 1 - in_seconds(member.window.latencies.percentile(0.99)) / in_seconds(member.target);
}

std::optional<TenantId> QosController::worst_off() const {
  std::optional<TenantId> worst;
  for (const auto& [tenant, member] : members_) {
    if (member.hopeless_windows > 0) continue;
    if (!worst || slack_of(tenant) < slack_of(*worst)) worst = tenant;
  }
  return worst;
}

void QosController::end_window() {
  if (experiment_) {
    experiment_->slacks.push_back(slack_of(experiment_->victim));
    const bool is_over = experiment_->slacks.size() > experiment_->suspects.size() ||
                         (experiment_->slacks.size() == experiment_->suspects.size() &&
                          std::ranges::max(experiment_->slacks) >= 0);
    if (is_over) conclude(*std::exchange(experiment_, std::nullopt));
  } else if (const std::optional<TenantId> worst = worst_off(); worst && slack_of(*worst) < 0) {
    protect(*worst);
  } else if (!worst || slack_of(*worst) > kAmpleSlack) {
    relax();
  }
  window_intervals_ = 0;
  for (auto& [tenant, member] : members_) {
    if (member.hopeless_windows > 0)
      member.hopeless_windows = slack_of(tenant) < 0 ? member.hopeless_windows - 1 : 0;
    member.window = {};
  }
}

void QosController::protect(TenantId victim) {
  if (std::exchange(members_[victim].share, kUnthrottled) != kUnthrottled) return;
  // An experiment has shown that throttling this one far enough meets the target.
  if (culprit_ && culprit_ != victim && members_[*culprit_].share > kLeastShare &&
      members_[*culprit_].window.peak_share > kLeastShare) {
    return throttle(*culprit_, members_[*culprit_].window.peak_share);
  }
  Experiment experiment{victim};
  for (const auto& [tenant, member] : members_) {
    if (tenant == victim || member.window.peak_share == 0 || slack_of(tenant) <= kAmpleSlack)
      continue;
    experiment.suspects.emplace_back(tenant, member.window.peak_share);
  }
  std::ranges::sort(experiment.suspects, std::greater(), &std::pair<TenantId, double>::second);
  experiment.suspects.resize(std::min(experiment.suspects.size(), kMostSuspects));
  culprit_.reset();
  experiment_ = std::move(experiment);
}

void QosController::conclude(const Experiment& experiment) {
  const auto& [victim, suspects, slacks] = experiment;
  const auto best = static_cast<size_t>(std::ranges::max_element(slacks) - slacks.begin());
  if (slacks[best] < 0) {
    // Nobody is to blame, so nobody should go on paying.
    members_[victim].hopeless_windows = kHopelessWindows;
    for (const auto& [tenant, share] : suspects) members_[tenant].share = kUnthrottled;
  } else if (best < suspects.size()) {
    culprit_ = suspects[best].first;
    throttle(*culprit_, suspects[best].second);
  } else {
    for (const auto& [tenant, share] : suspects) throttle(tenant, share * kThrottlingStep);
  }
}

void QosController::throttle(TenantId tenant, double share_in_use) {
  Member& member = members_[tenant];
  member.harmful_share = std::min(member.share, share_in_use);
  member.share = std::max(member.harmful_share * kThrottlingStep, kLeastShare);
  member.calm_windows = 0;
}

void QosController::relax() {
  for (auto& [tenant, member] : members_) {
    if (++member.calm_windows > kWindowsOfCaution) member.harmful_share = kUnthrottled;
    member.share =
        std::max(member.share, std::min(member.share * kRelaxingStep, 0.8 * member.harmful_share));
    if (member.share > 1) member.share = kUnthrottled;
    if (member.share == kUnthrottled && culprit_ == tenant) culprit_.reset();
  }
}

}  // namespace mostfs
