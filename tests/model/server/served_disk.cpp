#include "tests/model/server/served_disk.h"

#include <fmt/core.h>

#include <algorithm>

#include "extent/units.h"

namespace mostfs::testing {
namespace {

Congestion congestion_of(const DiskSettings& settings) {
  return {settings.slowdown, std::chrono::microseconds(settings.delay_us)};
}

DiskModel model_of(const DiskSettings& settings) {
  const DiskProfile profile = *disk_profile(settings.profile);
  DiskModel model(settings.realistic ? realistic(profile) : profile, settings.seed);
  model.congest(congestion_of(settings));
  return model;
}

std::string_view failure_name(DiskOperation operation) {
  if (operation == DiskOperation::read) return "read";
  return operation == DiskOperation::write ? "write" : "flush";
}

}  // namespace

Result<std::unique_ptr<ServedDisk>> ServedDisk::create(std::string_view settings) {
  TRY_ASSIGN(DiskSettings parsed, changed({}, settings));
  if (parsed.size_mib == 0) return Error(Errc::invalid, "a disk needs size_mib");
  TRY_ASSIGN(auto store, DiskStore::open(parsed.file, parsed.size_mib * kMiB));
  return std::make_unique<ServedDisk>(std::move(parsed), std::move(store));
}

ServedDisk::ServedDisk(DiskSettings settings, std::unique_ptr<DiskStore> store)
    : settings_(std::move(settings)),
      store_(std::move(store)),
      cache_(store_->bytes()),
      model_(model_of(settings_)) {}

Status ServedDisk::configure(std::string_view pairs) {
  TRY_ASSIGN(DiskSettings next, changed(settings_, pairs));
  if (next.name != settings_.name || next.size_mib != settings_.size_mib ||
      next.file != settings_.file) {
    return Error(Errc::invalid, "name, size_mib and file are fixed");
  }
  // A new model forgets its queue, so a change of anything else keeps the old one.
  if (next.profile != settings_.profile || next.realistic != settings_.realistic ||
      next.seed != settings_.seed) {
    model_ = model_of(next);
  }
  model_.congest(congestion_of(next));
  if (!next.cache) cache_.flush(TimePoint::max());
  settings_ = std::move(next);
  return success();
}

Result<TimePoint> ServedDisk::start(const DiskRequest& request, std::span<const char> data) {
  if (must_fail(request)) {
    ++failures_;
    return Errc::io;
  }
  const TimePoint answer_at =
      model_.complete_at(request.arrival, request.operation, request.offset_bytes, request.bytes);
  if (request.operation == DiskOperation::flush) {
    ++flushes_;
    return answer_at + std::chrono::microseconds(settings_.flush_us);
  }
  Traffic& traffic = request.operation == DiskOperation::read ? reads_ : writes_;
  ++traffic.requests;
  traffic.bytes += request.bytes;
  if (request.operation == DiskOperation::read) return answer_at;

  if (settings_.cache) {
    cache_.write(request.offset_bytes, data, answer_at);
  } else {
    std::ranges::copy(data, &store_->bytes()[request.offset_bytes]);
  }
  return answer_at;
}

void ServedDisk::finish(const DiskRequest& request) {
  if (request.operation == DiskOperation::flush) cache_.flush(request.arrival);
}

bool ServedDisk::must_fail(const DiskRequest& request) {
  if (settings_.fail != "all" && settings_.fail != failure_name(request.operation)) return false;
  const bool in_range = request.offset_bytes < settings_.fail_to_byte &&
                        request.offset_bytes + request.bytes > settings_.fail_from_byte;
  if (!in_range && request.operation != DiskOperation::flush) return false;
  if (settings_.fail_after > 0) {
    --settings_.fail_after;
    return false;
  }
  if (settings_.fail_count == 0) return false;
  --settings_.fail_count;
  return true;
}

std::string ServedDisk::counters_json() const {
  return fmt::format(R"({{"reads": {}, "read_bytes": {}, "writes": {}, "written_bytes": {}, )"
                     R"("flushes": {}, "failures": {}}})"
                     "\n",
                     reads_.requests, reads_.bytes, writes_.requests, writes_.bytes, flushes_,
                     failures_);
}

}  // namespace mostfs::testing
