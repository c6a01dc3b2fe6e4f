#include "extent/device/host_watch.h"

namespace mostfs {
namespace {

constexpr Duration kHostAnswerLifetime = std::chrono::milliseconds(100);
constexpr Duration kHostPatience = std::chrono::milliseconds(20);

}  // namespace

Task<uint64_t> HostWatch::free_bytes() {
  for (const Tier tier : kTiers) {
    const Host& host = hosts_[tier];
    const bool is_recent = scheduler_.now() < host.asked_at + kHostAnswerLifetime;
    if (devices_.device(tier).is_sparse() && !host.is_asked && !is_recent) asking_.spawn(ask(tier));
  }
  for (const Tier tier : kTiers) {
    const Host& host = hosts_[tier];
    while (host.is_asked && scheduler_.now() < host.asked_at + kHostPatience) {
      co_await answered_.wait_until(host.asked_at + kHostPatience);
    }
  }
  co_return std::min(hosts_.performance.free_bytes, hosts_.capacity.free_bytes);
}

Task<> HostWatch::ask(Tier tier) {
  Host& host = hosts_[tier];
  host.is_asked = true;
  host.asked_at = scheduler_.now();
  const Result<uint64_t> answer = co_await devices_.free_bytes_on_host(tier);
  if (answer.ok()) host.free_bytes = *answer;
  host.is_asked = false;
  answered_.notify_all();
}

}  // namespace mostfs
