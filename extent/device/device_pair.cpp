#include "extent/device/device_pair.h"

#include <fmt/core.h>

#include "extent/device/missing_device.h"
#include "extent/format/layout.h"
#include "extent/runtime/log.h"
#include "extent/runtime/task_group.h"

namespace mostfs {
namespace {

constexpr Duration kRestingTime = std::chrono::minutes(2);

Device& missing_device() {
  static MissingDevice device;
  return device;
}

}  // namespace

// One of these exists for as long as a request to a device is under way.
class DevicePair::Use {
 public:
  Use(Member& member, TimePoint now) : count_(member.under_way[member.era]) {
    ++count_;
    member.used_at = now;
  }
  Use(const Use&) = delete;
  ~Use() { --count_; }

 private:
  uint32_t& count_;
};

DevicePair::DevicePair(Scheduler& scheduler, PerTier<Device*> devices)
    : scheduler_(scheduler), flushed_(scheduler), discarded_(scheduler) {
  for (const Tier tier : kTiers) {
    members_[tier].device = devices[tier] != nullptr ? devices[tier] : &missing_device();
  }
}

Task<Status> DevicePair::read(Tier tier, DeviceOffset offset, Bytes into, Traffic traffic) {
  if (is_missing(tier))
    co_return Error(Errc::io, fmt::format("the {} device is missing", name(tier)));
  Member& member = members_[tier];
  const Use use(member, scheduler_.now());
  const auto request = member.meter.begin(Direction::read, traffic, into.size(), scheduler_.now());
  const Status status = co_await member.device->read(offset, into);
  member.meter.end(request, scheduler_.now());
  member.counters.read_bytes += into.size();
  if (!status.ok()) count_error(member, status.error());
  co_return status;
}

Task<Status> DevicePair::write(Tier tier, DeviceOffset offset, ConstBytes from, Traffic traffic) {
  Member& member = members_[tier];
  while (is_discarding(member, offset, from.size())) co_await discarded_.wait();
  if (failure_) co_return *failure_;
  const Use use(member, scheduler_.now());
  const auto request = member.meter.begin(Direction::write, traffic, from.size(), scheduler_.now());
  Task<Status> transfer =
      member.tee != nullptr ? member.tee->write(offset, from) : member.device->write(offset, from);
  const Status status = co_await transfer;
  member.meter.end(request, scheduler_.now());
  member.counters.written_bytes += from.size();
  if (offset >= format::kJournalStart) ++member.counters.content_writes;
  ++member.writes_finished;
  if (!status.ok()) count_error(member, status.error());
  co_return status;
}

Task<Status> DevicePair::discard(Tier tier, DeviceOffset offset, uint64_t bytes) {
  if (failure_) co_return *failure_;
  Member& member = members_[tier];
  INVARIANT(member.discarding.first == member.discarding.second);
  const Use use(member, scheduler_.now());
  member.discarding = {offset, offset + bytes};
  const Status status = co_await member.device->discard(offset, bytes);
  member.discarding = {};
  discarded_.notify_all();
  co_return status;
}

Task<Status> DevicePair::back(Tier tier, DeviceOffset offset, uint64_t bytes) {
  Member& member = members_[tier];
  while (is_discarding(member, offset, bytes)) co_await discarded_.wait();
  const Use use(member, scheduler_.now());
  co_return co_await member.device->back(offset, bytes);
}

// It does not wake the device, so it does not count as its latest use.
Task<Result<uint64_t>> DevicePair::free_bytes_on_host(Tier tier) {
  Member& member = members_[tier];
  const Use use(member, member.used_at);
  co_return co_await member.device->free_bytes_on_host();
}

FlushMark DevicePair::mark(Tier tier) const {
  FlushMark mark;
  mark.writes[tier] = members_[tier].writes_finished;
  return mark;
}

FlushMark DevicePair::mark() const {
  return {{members_.performance.writes_finished, members_.capacity.writes_finished}};
}

Task<Status> DevicePair::flush(FlushMark mark) {
  TaskGroup flushes(scheduler_);
  for (const Tier tier : kTiers) flushes.spawn(flush(tier, mark));
  co_return co_await flushes.join();
}

// A device gets one flush at a time. With two, the kernel might report a lost write only to the
// other.
Task<Status> DevicePair::flush(Tier tier, FlushMark mark) {
  Member& member = members_[tier];
  while (!failure_ && !is_flushed(tier, mark)) {
    if (member.flushing) {
      co_await flushed_.wait();
      continue;
    }
    member.flushing = true;
    const uint64_t covered = member.writes_finished;
    const Use use(member, scheduler_.now());
    Task<Status> flushing = member.tee != nullptr ? member.tee->flush() : member.device->flush();
    const Status status = co_await flushing;
    member.flushing = false;
    if (status.ok()) {
      member.writes_flushed = covered;
    } else {
      ++member.counters.errors;
      fail(status.error());
    }
    flushed_.notify_all();
  }
  if (failure_) co_return *failure_;
  co_return success();
}

void DevicePair::fail(const Error& cause) {
  if (failure_) return;
  failure_ = Error(Errc::io, cause.message());
  log(Severity::error, cause.message() + "; the volume is read-only from now on");
}

Task<> DevicePair::redirect(Tier tier, Device& device, Tee* tee) {
  Member& member = members_[tier];
  member.device = &device;
  member.tee = tee;
  const uint32_t& earlier = member.under_way[std::exchange(member.era, 1 - member.era)];
  while (earlier > 0) co_await scheduler_.sleep_for(std::chrono::milliseconds(1));
}

bool DevicePair::is_missing(Tier tier) const {
  return members_[tier].device == &missing_device();
}

bool DevicePair::is_resting(Tier tier) const {
  return scheduler_.now() >= members_[tier].used_at + kRestingTime;
}

bool DevicePair::is_discarding(const Member& member, DeviceOffset offset, uint64_t bytes) {
  return offset < member.discarding.second && member.discarding.first < offset + bytes;
}

// A dying disk fails every request, so the log gets fewer and fewer of them.
void DevicePair::count_error(Member& member, const Error& error) {
  const uint64_t errors = ++member.counters.errors;
  if (errors <= 16 || std::has_single_bit(errors)) log(Severity::error, error.message());
}

}  // namespace mostfs
