#include "extent/device/device.h"

#include <fmt/core.h>

namespace mostfs {

Task<Status> Device::read(DeviceOffset offset, Bytes into) {
  for (size_t done = 0; done < into.size();) {
    const Result<size_t> moved = co_await read_some(offset + done, into.subspan(done));
    CO_TRY(check_progress(moved, "read", offset + done));
    done += *moved;
  }
  co_return success();
}

Task<Status> Device::write(DeviceOffset offset, ConstBytes from) {
  for (size_t done = 0; done < from.size();) {
    const Result<size_t> moved = co_await write_some(offset + done, from.subspan(done));
    CO_TRY(check_progress(moved, "write", offset + done));
    done += *moved;
  }
  co_return success();
}

Task<Status> Device::discard(DeviceOffset /*offset*/, uint64_t /*bytes*/) {
  co_return Errc::unsupported;
}

Task<Status> Device::back(DeviceOffset /*offset*/, uint64_t /*bytes*/) {
  co_return success();
}

Task<Result<uint64_t>> Device::free_bytes_on_host() {
  co_return UINT64_MAX;
}

Status Device::check_progress(const Result<size_t>& moved, const char* verb,
                              DeviceOffset offset) const {
  if (moved.ok() && *moved > 0) return success();
  const Error cause = moved.ok() ? Error(Errc::io, "the device ends there") : moved.error();
  // Only a full host disk means to an application what it means here.
  return Error(
      cause.code() == Errc::no_space ? Errc::no_space : Errc::io,
      fmt::format("{}: cannot {} at byte {}: {}", path(), verb, raw(offset), cause.message()));
}

}  // namespace mostfs
