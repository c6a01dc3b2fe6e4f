#include "fs/maintenance/jobs.h"

#include <fmt/core.h>

#include "extent/runtime/log.h"
#include "fs/maintenance/last_scrub.h"

namespace mostfs {

Jobs::Jobs(VolumeParts parts, DeviceOpener* opener, uint64_t seed)
    : parts_(parts), replacer_(parts, opener, seed), background_(parts.scheduler) {}

Task<> Jobs::load() {
  const Result<std::optional<LastScrub>> last = co_await load_last_scrub(parts_.store);
  if (last.ok()) {
    last_scrub_ = *last;
  } else {
    log(Severity::warning, last.error().within("cannot read the last scrub's result").message());
  }
}

Task<Status> Jobs::start() {
  if (replacer_.successor() == nullptr) co_return co_await replacer_.end();
  CO_TRY(occupy());
  launch("replace", replace());
  co_return success();
}

Task<> Jobs::stop() {
  stopping_ = progress_.interrupted = true;
  return background_.wait_until_fewer_than(1);
}

Status Jobs::start_scrub() {
  TRY(occupy());
  findings_ = {};
  launch("scrub", scrub_and_record());
  return success();
}

Task<Status> Jobs::start_replace(ReplaceRequest request) {
  CO_TRY(occupy());
  const Status begun = co_await replacer_.begin(std::move(request));
  occupied_ = begun.ok();
  if (begun.ok()) launch("replace", replace());
  co_return begun;
}

Task<Status> Jobs::cancel(std::string_view name) {
  if (job_.name != name || job_.state != kJobRunning) {
    co_return Error(Errc::not_found, fmt::format("no {} is under way", name));
  }
  progress_.interrupted = true;
  co_await background_.wait_until_fewer_than(1);
  if (job_.state == kJobFinished) co_return Error(Errc::busy, "too late: it has finished");
  co_return success();
}

Task<Result<PerTier<uint64_t>>> Jobs::grow() {
  if (!parts_.store.is_writable()) co_return Errc::read_only;
  CO_TRY(occupy());
  const Result<uint64_t> performance = co_await grow(Tier::performance);
  const Result<uint64_t> capacity = co_await grow(Tier::capacity);
  occupied_ = false;
  CO_TRY(performance);
  CO_TRY(capacity);
  co_return PerTier<uint64_t>{*performance, *capacity};
}

JobStatus Jobs::status() const {
  JobStatus status = job_;
  status.done_bytes = progress_.done_bytes;
  status.total_bytes = progress_.total_bytes;
  if (job_.name == "scrub") {
    status.repaired = findings_.faults.repaired;
    status.unrepaired = findings_.faults.unrepaired;
  }
  return status;
}

Status Jobs::occupy() {
  if (!std::exchange(occupied_, true)) return success();
  return Error(Errc::busy, fmt::format("a {} is under way",
                                       job_.state == kJobRunning ? job_.name : "grow or replace"));
}

void Jobs::launch(std::string name, Task<Status> work) {
  job_ = {job_.number + 1, std::move(name), kJobRunning};
  progress_ = {};
  background_.spawn(run(std::move(work)));
}

Task<> Jobs::run(Task<Status> work) {
  log(Severity::info, job_.name + " started");
  const Status outcome = co_await work;
  occupied_ = false;
  job_.state = kJobFinished;
  if (!outcome.ok()) job_.state = progress_.interrupted ? kJobCancelled : kJobFailed;
  if (job_.state == kJobFailed) job_.error = outcome.error().message();

  std::string summary = job_.name + " " + (stopping_ && !outcome.ok() ? "stopped" : job_.state);
  if (job_.error) summary += ": " + *job_.error;
  const JobStatus end = status();
  const bool has_faults = end.repaired + end.unrepaired > 0;
  if (has_faults)
    summary += fmt::format("; faults: {} repaired, {} not", end.repaired, end.unrepaired);
  log(job_.error || has_faults ? Severity::error : Severity::info, summary);
}

// A cancelled scrub says nothing of the volume as a whole, so the record of the one before stays.
Task<Status> Jobs::scrub_and_record() {
  const Status outcome = co_await scrub(parts_, progress_, findings_);
  if (!outcome.ok() && progress_.interrupted) co_return outcome;
  const int64_t now_seconds = std::max<int64_t>(parts_.scheduler.calendar_time().seconds, 0);
  const LastScrub last{outcome.ok() ? kJobFinished : kJobFailed, static_cast<uint64_t>(now_seconds),
                       progress_.done_bytes, findings_.faults.repaired,
                       findings_.faults.unrepaired};
  Status saved;
  if (parts_.store.is_writable()) saved = co_await save_last_scrub(parts_.store, last);
  if (!saved.ok()) {
    log(Severity::warning, saved.error().within("cannot save the scrub's result").message());
  }
  last_scrub_ = last;
  co_return outcome;
}

Task<Status> Jobs::replace() {
  const Status status = co_await replacer_.copy_and_switch(progress_);
  if (stopping_ && !status.ok() && status.error().code() == Errc{ECANCELED}) co_return status;
  const Status ended = co_await replacer_.end();
  CO_TRY(status);
  CO_TRY(ended);
  // If the performance device is lost, the capacity device is read as of the last checkpoint. That
  // may name slots that were free when the copying reached them, so make a new checkpoint.
  co_return co_await parts_.store.checkpoint_now();
}

Task<Result<uint64_t>> Jobs::grow(Tier tier) {
  Device& device = parts_.store.devices().device(tier);
  CO_TRY(device.measure());
  const uint64_t before = parts_.store.superblock().slot_counts[raw(tier)];
  const uint64_t after = std::min(device.size_bytes(), format::kMaxDeviceBytes) / kExtentBytes;
  if (after < before) {
    co_return Error(Errc::invalid,
                    fmt::format("{} has shrunk to {} bytes, and the volume needs {}", device.path(),
                                device.size_bytes(), before * kExtentBytes));
  }
  if (after > before) CO_TRY(co_await parts_.store.grow(tier, static_cast<uint32_t>(after)));
  co_return (after - before) * kExtentBytes;
}

}  // namespace mostfs
