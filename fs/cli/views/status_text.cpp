#include "fs/cli/views/status_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <ctime>
#include <functional>

#include "extent/runtime/log.h"
#include "fs/cli/views/tenant_text.h"
#include "fs/options/quantities.h"

namespace mostfs {
namespace {

uint64_t traffic_of(const DeviceStatus& device) {
  return device.read_bytes + device.written_bytes;
}

std::string name_text(const VolumeStatus& volume) {
  return volume.label.empty() ? volume.uuid : fmt::format("{} ({})", volume.label, volume.uuid);
}

std::string fault_counts_text(uint64_t repaired, uint64_t unrepaired) {
  return fmt::format("faults: {} repaired, {} not", repaired, unrepaired);
}

std::string calendar_text(uint64_t seconds) {
  const auto time = static_cast<time_t>(seconds);
  std::tm fields{};
  if (::gmtime_r(&time, &fields) == nullptr) return "at an unknown time";
  std::string text(64, '\0');
  text.resize(std::strftime(text.data(), text.size(), "%F %R UTC", &fields));
  return text;
}

std::string last_scrub_text(const std::optional<LastScrub>& scrub) {
  if (!scrub) return "never";
  const bool is_whole = scrub->state == kJobFinished;
  std::string text =
      fmt::format("{} {}, {} checked", is_whole ? "finished" : "FAILED",
                  calendar_text(scrub->ended_seconds), rounded_size(scrub->checked_bytes));
  if (scrub->repaired + scrub->unrepaired > 0) {
    return text + "; " + fault_counts_text(scrub->repaired, scrub->unrepaired);
  }
  return is_whole ? text + "; no faults" : text;
}

std::string migration_lines(const VolumeStatus& volume) {
  const std::pair<const char*, uint64_t> reasons[] = {{"  to mirror", volume.mirror_copied_bytes},
                                                      {"  to clean", volume.cleaned_bytes},
                                                      {"  to promote", volume.promoted_bytes},
                                                      {"  to demote", volume.demoted_bytes}};
  std::string text =
      headed_lines("Migrated", rounded_size(volume.migrated_bytes) + " since mounting");
  for (const auto& [reason, bytes] : reasons) {
    if (bytes != 0) text += headed_lines(reason, rounded_size(bytes));
  }
  if (volume.compacted_bytes != 0) {
    text += headed_lines("Compacted", rounded_size(volume.compacted_bytes) + " since mounting");
  }
  return text;
}

std::string pin_lines(const VolumeStatus& volume) {
  if (volume.unmet_pin_bytes + volume.unmet_pin_files == 0 && !volume.pinning) return {};
  const std::string misplaced = rounded_size(volume.unmet_pin_bytes);
  if (volume.pinning)
    return headed_lines("Pins", fmt::format("being carried out, {} to move", misplaced));
  std::string text = "NOT MET, for lack of room or after a device error";
  if (volume.unmet_pin_bytes > 0) text += fmt::format("; {} on the wrong device", misplaced);
  if (volume.unmet_pin_files > 0)
    text += fmt::format("; files not rewritten: {}", volume.unmet_pin_files);
  return headed_lines("Pins", text);
}

// Large counts are given in millions, so that they fit their column.
std::string served_text(uint64_t served, uint64_t all) {
  constexpr uint64_t kMillion = 1'000'000;
  if (all == 0) return "-";
  if (served < 100 * kMillion) return fmt::format("({}) {}", percent_text(served, all), served);
  return fmt::format("({}) {} M", percent_text(served, all), served / kMillion);
}

std::string device_table(const VolumeStatus& volume) {
  std::string text =
      fmt::format("{:{}}{:>16}{:>18}\n", "", kHeadingColumns, "Performance", "Capacity");
  const auto& [performance, capacity] = volume.devices;
  const auto row = [&](std::string_view heading,
                       const std::function<std::string(const DeviceStatus&)>& cell) {
    text += fmt::format("{:{}}{:>16}{:>18}\n", heading, kHeadingColumns,
                        cell(volume.devices.performance), cell(volume.devices.capacity));
  };
  const uint64_t traffic = traffic_of(performance) + traffic_of(capacity);
  const uint64_t mirrored = volume.mirrored_bytes;

  row("Size", [](auto& device) { return rounded_size(device.size_bytes); });
  row("Used", [](auto& device) {
    return fmt::format("({}) {}", percent_text(device.used_bytes, device.size_bytes),
                       rounded_size(device.used_bytes));
  });
  row("  tiered",
      [&](auto& device) { return rounded_size(std::max(device.used_bytes, mirrored) - mirrored); });
  row("  mirrored", [&](auto& /*device*/) { return rounded_size(mirrored); });
  row("Pinned", [](auto& device) { return rounded_size(device.pinned_bytes); });
  row("Traffic", [&](auto& device) {
    return fmt::format("({}) {}", percent_text(traffic_of(device), traffic),
                       rounded_size(traffic_of(device)));
  });
  row("  read", [](auto& device) { return rounded_size(device.read_bytes); });
  row("  written", [](auto& device) { return rounded_size(device.written_bytes); });
  const auto served_row = [&](std::string_view heading, RequestCount count) {
    const uint64_t all =
        volume.devices.performance.foreground.*count + volume.devices.capacity.foreground.*count;
    row(heading,
        [&](const DeviceStatus& device) { return served_text(device.foreground.*count, all); });
  };
  served_row("Reads", &ForegroundStatus::reads);
  served_row("  recently", &ForegroundStatus::recent_reads);
  served_row("Writes", &ForegroundStatus::writes);
  served_row("  recently", &ForegroundStatus::recent_writes);
  row("Requests/s",
      [](auto& device) { return fmt::format("{:.1f}", device.foreground.requests_per_second); });
  row("Queue depth",
      [](auto& device) { return fmt::format("{:.2f}", device.foreground.queue_depth); });
  row("  now", [](auto& device) { return std::to_string(device.foreground.in_flight); });
  row("Latency", [](auto& device) { return latency_text(device.latency); });
  row("Errors", [](auto& device) { return std::to_string(device.errors); });
  return text;
}

}  // namespace

std::string status_text(const StatusReport& report) {
  const VolumeStatus& volume = report.volume;
  const size_t unfolded = std::string::npos;
  std::string text = headed_lines("Volume", name_text(volume), unfolded);
  text += headed_lines("Performance", volume.devices.performance.path, unfolded);
  text += headed_lines("Capacity", volume.devices.capacity.path, unfolded);
  text += headed_lines("State", state_text(volume));
  text += headed_lines("Space", space_text(volume));
  text += headed_lines("Job", job_text(volume.job));
  text += headed_lines("Last scrub", last_scrub_text(volume.last_scrub));
  text += '\n';
  text += headed_lines("Policy", policy_text(report));
  text += headed_lines("Activity", volume.activity);
  text += headed_lines("Offload", fmt::format("{:.0f}%, limit {}", volume.offload_ratio * 100,
                                              report.option("offload_max")));
  text += headed_lines("Mirrored", fmt::format("{}, limit {}", rounded_size(volume.mirrored_bytes),
                                               report.option("mirror_max")));
  text += headed_lines(
      "Packed", fmt::format("{}, of which {} is dirty: waiting to be written home",
                            rounded_size(volume.packed_bytes), rounded_size(volume.dirty_bytes)));
  text += migration_lines(volume);
  text += headed_lines("Budget",
                       fmt::format("{} of {} spent today", rounded_size(volume.budget_spent_bytes),
                                   rounded_size(volume.budget_bytes)));
  text += pin_lines(volume);
  text += '\n' + device_table(volume);
  return report.tenants.empty() ? text : text + '\n' + tenant_table(report);
}

std::string state_text(const VolumeStatus& volume) {
  if (volume.failure) return "FAILED, now read-only: " + *volume.failure;
  if (volume.degraded) return "DEGRADED, read-only: " + *volume.degraded;
  const char* mode = volume.read_only ? "read-only" : "read-write";
  const uint64_t errors = volume.devices.performance.errors + volume.devices.capacity.errors;
  if (errors == 0) return fmt::format("healthy, {}", mode);
  return fmt::format("{} DEVICE ERROR{}, {}", errors, errors == 1 ? "" : "S", mode);
}

std::string job_text(const JobStatus& job) {
  if (job.number == 0) return {};
  std::string text =
      fmt::format("{} {}, {}", job.name, job.state, progress_text(job.done_bytes, job.total_bytes));
  if (job.repaired + job.unrepaired > 0) {
    text += "; " + fault_counts_text(job.repaired, job.unrepaired);
  }
  return job.error ? text + ": " + *job.error : text;
}

std::string progress_text(uint64_t done_bytes, uint64_t total_bytes) {
  return fmt::format("{} of {} ({})", rounded_size(done_bytes), rounded_size(total_bytes),
                     percent_text(done_bytes, total_bytes));
}

std::string space_text(const VolumeStatus& volume) {
  const uint64_t used = volume.size_bytes - std::min(volume.free_bytes, volume.size_bytes);
  return fmt::format("{} of {} used ({}), {} free", rounded_size(used),
                     rounded_size(volume.size_bytes), percent_text(used, volume.size_bytes),
                     rounded_size(volume.free_bytes));
}

std::string policy_text(const StatusReport& report) {
  std::string policy = report.option("policy");
  if (policy == "most") policy += ", balancing for " + report.option("balance");
  return policy;
}

std::string percent_text(uint64_t part, uint64_t whole) {
  const double share = whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
  return fmt::format("{:.0f}%", share * 100);
}

std::string latency_text(Duration latency) {
  return latency == Duration::zero() ? "-" : rounded_duration(latency);
}

std::string headed_lines(std::string_view heading, std::string_view text, size_t columns) {
  const size_t room = std::max(columns, 2 * kHeadingColumns) - kHeadingColumns;
  const std::string safe = printable(text);
  std::string lines;
  for (std::string_view rest = safe; !rest.empty(); heading = "") {
    size_t cut = rest.size() <= room ? rest.size() : rest.rfind(' ', room);
    if (cut == std::string_view::npos) cut = std::min(rest.find(' '), rest.size());
    lines += fmt::format("{:{}}{}\n", heading, kHeadingColumns, rest.substr(0, cut));
    rest.remove_prefix(std::min(cut + 1, rest.size()));
  }
  return lines;
}

}  // namespace mostfs
