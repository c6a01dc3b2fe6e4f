#include "tests/sim/fake_device.h"

namespace mostfs::testing {

Status HostDisk::fill(DeviceOffset offset, uint64_t bytes) {
  const auto first = has_block.begin() + static_cast<ptrdiff_t>(raw(offset) / kBlockBytes);
  const auto end = first + static_cast<ptrdiff_t>(bytes / kBlockBytes);
  const auto holes = static_cast<uint64_t>(std::count(first, end, false));
  if (holes > free_blocks) return Errc::no_space;
  free_blocks -= holes;
  std::fill(first, end, true);
  return success();
}

void HostDisk::punch(DeviceOffset offset, uint64_t bytes) {
  const auto first = has_block.begin() + static_cast<ptrdiff_t>(raw(offset) / kBlockBytes);
  const auto end = first + static_cast<ptrdiff_t>(bytes / kBlockBytes);
  free_blocks += static_cast<uint64_t>(std::count(first, end, true));
  std::fill(first, end, false);
}

Medium Medium::after_power_cut(Random& random) const {
  if (!cache) return *this;
  const Image left = cache->after_power_cut(random);
  return {size_bytes, left, WriteCache(left), nullptr, host};
}

FakeDevice::FakeDevice(Scheduler& scheduler, std::string path, Medium medium, DiskProfile profile,
                       uint64_t seed)
    : scheduler_(scheduler),
      path_(std::move(path)),
      medium_(std::move(medium)),
      model_(profile, seed),
      random_(~seed) {
  if (medium_.cache) medium_.cache->answer_all();
}

Task<Status> FakeDevice::flush() {
  const uint64_t covered = medium_.cache ? medium_.cache->answers() : 0;
  const Status verdict = co_await take_turn({DiskOperation::flush});
  if (!medium_.cache) co_return verdict;
  verdict.ok() ? medium_.cache->flush(covered) : medium_.cache->fail_flush(covered, random_);
  if (on_change) on_change();
  co_return verdict;
}

Task<Status> FakeDevice::discard(DeviceOffset offset, uint64_t bytes) {
  static const Image garbage(std::byte{0xdd});
  CO_TRY(co_await take_turn({DiskOperation::write, offset, 0}));
  for (uint64_t done = 0; done < bytes; done += kBlockBytes) {
    medium_.image.set_block((raw(offset) + done) / kBlockBytes, garbage.block(0));
  }
  if (medium_.cache) medium_.cache->answer(medium_.cache->add(medium_.image, offset, bytes));
  if (medium_.host) medium_.host->punch(offset, bytes);
  discarded_bytes_ += bytes;
  if (on_change) on_change();
  co_return success();
}

Task<Status> FakeDevice::back(DeviceOffset offset, uint64_t bytes) {
  const Duration time = time_to_back ? time_to_back() : draw_scatter();
  co_await scheduler_.sleep_for(time);
  co_return medium_.host ? medium_.host->fill(offset, bytes) : success();
}

Task<Result<uint64_t>> FakeDevice::free_bytes_on_host() {
  if (!medium_.host) co_return UINT64_MAX;
  co_return medium_.host->free_blocks* kBlockBytes;
}

Task<Result<size_t>> FakeDevice::read_some(DeviceOffset offset, Bytes into) {
  into = into.first(std::min<uint64_t>(into.size(), max_transfer_bytes));
  CO_TRY(co_await take_turn({DiskOperation::read, offset, into.size()}));
  medium_.image.read(offset, into);
  if (scatter > Duration::zero()) co_await scheduler_.sleep_for(draw_scatter());
  co_return into.size();
}

Task<Result<size_t>> FakeDevice::write_some(DeviceOffset offset, ConstBytes from) {
  from = from.first(std::min<uint64_t>(from.size(), max_transfer_bytes));
  const Status verdict = co_await take_turn({DiskOperation::write, offset, from.size()});
  if (medium_.host) CO_TRY(medium_.host->fill(offset, from.size()));
  if (verdict.ok()) {
    medium_.image.write(offset, from);
  } else if (medium_.cache && verdict.error().code() == Errc::io) {
    write_torn(offset, from);
  } else {
    co_return verdict.error();
  }
  const uint64_t write = medium_.cache ? medium_.cache->add(medium_.image, offset, from.size()) : 0;
  if (on_change) on_change();
  if (scatter > Duration::zero()) co_await scheduler_.sleep_for(draw_scatter());
  if (medium_.cache) medium_.cache->answer(write);
  CO_TRY(verdict);
  co_return from.size();
}

Task<Status> FakeDevice::take_turn(FakeRequest request) {
  INVARIANT(raw(request.offset) % kBlockBytes == 0 && request.bytes % kBlockBytes == 0);
  const Status verdict = on_request ? on_request(request) : success();
  const TimePoint turn_over =
      model_.complete_at(scheduler_.now(), request.operation, raw(request.offset), request.bytes);
  co_await scheduler_.sleep_until(turn_over + draw_scatter());
  if (raw(request.offset) + request.bytes > size_bytes()) co_return Errc::io;
  co_return verdict;
}

// Mostly short, and now and then long.
Duration FakeDevice::draw_scatter() {
  if (scatter == Duration::zero()) return scatter;
  const double share = random_.fraction();
  return std::chrono::duration_cast<Duration>(scatter * (share * share * share * share));
}

void FakeDevice::write_torn(DeviceOffset offset, ConstBytes from) {
  for (size_t done = 0; done < from.size(); done += kBlockBytes) {
    const uint64_t number = (raw(offset) + done) / kBlockBytes;
    const auto& newer = *reinterpret_cast<const Image::Block*>(&from[done]);
    medium_.image.set_block(number, tear(*medium_.image.block(number), newer, random_));
  }
}

}  // namespace mostfs::testing
