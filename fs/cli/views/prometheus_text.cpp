#include "fs/cli/views/prometheus_text.h"

#include <fmt/core.h>

#include <functional>

#include "extent/runtime/log.h"

namespace mostfs {
namespace {

std::string metric_label(std::string_view name, std::string_view value) {
  std::string escaped;
  for (const char letter : printable(value)) {
    if (letter == '\\' || letter == '"') escaped += '\\';
    escaped += letter;
  }
  return fmt::format("{}=\"{}\"", name, escaped);
}

// Gives every sample the volume's uuid, so that the output for several volumes can be merged.
class Exposition {
 public:
  explicit Exposition(const VolumeStatus& volume) : volume_(volume) {}

  // Starts a metric. It is a counter if its name says so.
  Exposition& metric(std::string_view name, std::string_view help) {
    name_ = name;
    text += fmt::format("# HELP mostfs_{0} {1}\n# TYPE mostfs_{0} {2}\n", name, help,
                        name.ends_with("_total") ? "counter" : "gauge");
    return *this;
  }

  Exposition& sample(auto value, std::string_view labels = {}) {
    text += fmt::format("mostfs_{}{{{}{}{}}} {}\n", name_, metric_label("uuid", volume_.uuid),
                        labels.empty() ? "" : ",", labels, value);
    return *this;
  }

  void sample_devices(auto value_of) {
    for (const Tier tier : kTiers) {
      sample(std::invoke(value_of, volume_.devices[tier]), metric_label("tier", name(tier)));
    }
  }

  std::string text;

 private:
  const VolumeStatus& volume_;
  std::string_view name_;
};

void expose_volume(Exposition& out, const StatusReport& report) {
  const VolumeStatus& volume = report.volume;
  out.metric("volume_info", "Always 1; the labels describe the volume.")
      .sample(1, metric_label("label", volume.label) + "," +
                     metric_label("policy", report.option("policy")));
  out.metric("read_only", "1 if the volume takes no writes.").sample(volume.read_only ? 1 : 0);
  out.metric("failed", "1 if an error turned the volume read-only.").sample(volume.failure ? 1 : 0);
  out.metric("degraded", "1 if a device is missing.").sample(volume.degraded ? 1 : 0);
  out.metric("size_bytes", "Size of the volume, as df shows it.").sample(volume.size_bytes);
  out.metric("free_bytes", "Free space, as df shows it.").sample(volume.free_bytes);
  out.metric("offload_ratio", "Share of mirrored traffic and new data sent to the capacity device.")
      .sample(volume.offload_ratio);
  out.metric("mirrored_bytes", "Size of the mirrored class.").sample(volume.mirrored_bytes);
  out.metric("packed_bytes", "Data of the capacity device that is also on the performance device.")
      .sample(volume.packed_bytes);
  out.metric("dirty_bytes", "Packed data that is waiting to be written home.")
      .sample(volume.dirty_bytes);
  out.metric("migrated_bytes_total", "Bytes copied in the background.")
      .sample(volume.mirror_copied_bytes, metric_label("reason", "mirror"))
      .sample(volume.cleaned_bytes, metric_label("reason", "clean"))
      .sample(volume.promoted_bytes, metric_label("reason", "promote"))
      .sample(volume.demoted_bytes, metric_label("reason", "demote"));
}

void expose_maintenance(Exposition& out, const VolumeStatus& volume) {
  out.metric("compacted_bytes_total", "Bytes rewritten to gather free space.")
      .sample(volume.compacted_bytes);
  out.metric("budget_bytes", "What migration may write in a day.").sample(volume.budget_bytes);
  out.metric("budget_spent_bytes", "What it has written today.").sample(volume.budget_spent_bytes);
  out.metric("unmet_pin_bytes", "Pinned data that is not on its device.")
      .sample(volume.unmet_pin_bytes);
  out.metric("unmet_pin_files", "Files that could not be rewritten to follow their pins.")
      .sample(volume.unmet_pin_files);
  const JobStatus& job = volume.job;
  if (job.number == 0) return;
  out.metric("job_info", "Always 1; the labels describe the latest scrub or replace.")
      .sample(1, metric_label("name", job.name) + "," + metric_label("state", job.state));
  out.metric("job_done_bytes", "What that job has done.").sample(job.done_bytes);
  out.metric("job_size_bytes", "What it has to do in all.").sample(job.total_bytes);
  out.metric("job_faults", "Faults that it has found.")
      .sample(job.repaired, metric_label("outcome", "repaired"))
      .sample(job.unrepaired, metric_label("outcome", "unrepaired"));
}

// The time is always there, so that an alert on its age also finds a volume that was never
// scrubbed.
void expose_last_scrub(Exposition& out, const std::optional<LastScrub>& scrub) {
  out.metric("last_scrub_timestamp_seconds", "When the last scrub ended, or 0 if there was none.")
      .sample(scrub ? scrub->ended_seconds : 0);
  if (!scrub) return;
  out.metric("last_scrub_failed", "1 if it could not get to the end.")
      .sample(scrub->state == kJobFinished ? 0 : 1);
  out.metric("last_scrub_checked_bytes", "What it read.").sample(scrub->checked_bytes);
  out.metric("last_scrub_faults", "Faults that it found.")
      .sample(scrub->repaired, metric_label("outcome", "repaired"))
      .sample(scrub->unrepaired, metric_label("outcome", "unrepaired"));
}

void expose_devices(Exposition& out, const VolumeStatus& volume) {
  out.metric("device_info", "Always 1; the labels describe the device.");
  for (const Tier tier : kTiers) {
    out.sample(1, metric_label("tier", name(tier)) + "," +
                      metric_label("path", volume.devices[tier].path));
  }
  out.metric("device_size_bytes", "Size of the device.").sample_devices(&DeviceStatus::size_bytes);
  out.metric("device_used_bytes", "Space in slots that hold data or metadata.")
      .sample_devices(&DeviceStatus::used_bytes);
  out.metric("device_pinned_bytes", "Space in extents that are pinned to the device.")
      .sample_devices(&DeviceStatus::pinned_bytes);
  out.metric("device_read_bytes_total", "Bytes read from the device.")
      .sample_devices(&DeviceStatus::read_bytes);
  out.metric("device_written_bytes_total", "Bytes written to the device.")
      .sample_devices(&DeviceStatus::written_bytes);
  out.metric("device_errors_total", "Requests that the device failed.")
      .sample_devices(&DeviceStatus::errors);
  out.metric("device_latency_seconds", "Smoothed latency, as last measured.")
      .sample_devices([](const DeviceStatus& device) {
        return std::chrono::duration<double>(device.latency).count();
      });
}

void expose_foreground(Exposition& out) {
  const auto each = [&](std::string_view name, std::string_view help, auto member) {
    out.metric(name, help).sample_devices([=](const DeviceStatus& device) {
      return device.foreground.*member;
    });
  };
  each("device_foreground_reads_total", "Reads of file data that the device served.",
       &ForegroundStatus::reads);
  each("device_foreground_writes_total", "Writes of file data that it served.",
       &ForegroundStatus::writes);
  each("device_foreground_seconds_total", "The sum of their latencies.",
       &ForegroundStatus::seconds);
  each("device_requests_per_second", "Their rate in the last ten seconds.",
       &ForegroundStatus::requests_per_second);
  each("device_queue_depth", "How many were in flight, on average, in that time.",
       &ForegroundStatus::queue_depth);
  each("device_requests_in_flight", "How many are in flight now.", &ForegroundStatus::in_flight);
}

void expose_served_shares(Exposition& out, const VolumeStatus& volume) {
  const auto sample = [&](std::string_view period, RequestCount count) {
    const std::optional<double> share = served_share(volume, Tier::performance, count);
    if (share) out.sample(*share, metric_label("period", period));
  };
  out.metric("performance_read_ratio", "Share of reads that the performance device served.");
  sample("mount", &ForegroundStatus::reads);
  sample("recent", &ForegroundStatus::recent_reads);
  out.metric("performance_write_ratio", "Share of writes that the performance device served.");
  sample("mount", &ForegroundStatus::writes);
  sample("recent", &ForegroundStatus::recent_writes);
}

void expose_tenants(Exposition& out, const std::vector<TenantStatus>& tenants) {
  if (tenants.empty()) return;
  // Two tenants can have one name, if the first was moved away.
  const auto labels = [](const TenantStatus& tenant) {
    return metric_label("id", std::to_string(tenant.id)) + "," +
           metric_label("tenant", tenant.name);
  };
  const auto each = [&](std::string_view name, std::string_view help, auto value_of) {
    out.metric(name, help);
    for (const TenantStatus& tenant : tenants)
      out.sample(std::invoke(value_of, tenant), labels(tenant));
  };
  out.metric("tenant_device_seconds_total", "Device time that the tenant was charged.");
  for (const TenantStatus& tenant : tenants) {
    out.sample(tenant.performance_seconds,
               labels(tenant) + "," + metric_label("tier", "performance"));
    out.sample(tenant.capacity_seconds, labels(tenant) + "," + metric_label("tier", "capacity"));
  }
  each("tenant_bytes_total", "Bytes that it read and wrote.", &TenantStatus::bytes);
  each("tenant_held_seconds_total", "Time for which it was throttled.",
       &TenantStatus::held_seconds);
  each("tenant_allowed_ratio", "Share of each device that it may use.",
       &TenantStatus::allowed_share);
  each("tenant_p99_seconds", "Its P99 latency in the last interval.",
       [](const TenantStatus& tenant) { return in_seconds(tenant.p99); });
  each("tenant_target_unreachable", "1 if its P99 target cannot be met.",
       [](const TenantStatus& tenant) { return tenant.target_unreachable ? 1 : 0; });
}

}  // namespace

std::string prometheus_text(const StatusReport& report) {
  Exposition out(report.volume);
  expose_volume(out, report);
  expose_maintenance(out, report.volume);
  expose_last_scrub(out, report.volume.last_scrub);
  expose_devices(out, report.volume);
  expose_foreground(out);
  expose_served_shares(out, report.volume);
  expose_tenants(out, report.tenants);
  return out.text;
}

}  // namespace mostfs
