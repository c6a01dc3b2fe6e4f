#include "fs/control/reports.h"

#include <cmath>

namespace mostfs {
namespace {

// Each of these lists the fields of a struct once, for writing and for reading.

void each_volume_field(auto& volume, auto visit) {
  visit("label", volume.label);
  visit("uuid", volume.uuid);
  visit("read_only", volume.read_only);
  visit("failure", volume.failure);
  visit("degraded", volume.degraded);
  visit("size_bytes", volume.size_bytes);
  visit("free_bytes", volume.free_bytes);
  visit("activity", volume.activity);
  visit("offload_ratio", volume.offload_ratio);
  visit("mirrored_bytes", volume.mirrored_bytes);
  visit("packed_bytes", volume.packed_bytes);
  visit("dirty_bytes", volume.dirty_bytes);
  visit("migrated_bytes", volume.migrated_bytes);
  visit("mirror_copied_bytes", volume.mirror_copied_bytes);
  visit("cleaned_bytes", volume.cleaned_bytes);
  visit("promoted_bytes", volume.promoted_bytes);
  visit("demoted_bytes", volume.demoted_bytes);
  visit("compacted_bytes", volume.compacted_bytes);
  visit("budget_bytes", volume.budget_bytes);
  visit("budget_spent_bytes", volume.budget_spent_bytes);
  visit("unmet_pin_bytes", volume.unmet_pin_bytes);
  visit("unmet_pin_files", volume.unmet_pin_files);
  visit("pinning", volume.pinning);
}

void each_job_field(auto& job, auto visit) {
  visit("number", job.number);
  visit("name", job.name);
  visit("state", job.state);
  visit("error", job.error);
  visit("done_bytes", job.done_bytes);
  visit("total_bytes", job.total_bytes);
  visit("repaired", job.repaired);
  visit("unrepaired", job.unrepaired);
}

void each_last_scrub_field(auto& scrub, auto visit) {
  visit("state", scrub.state);
  visit("ended_seconds", scrub.ended_seconds);
  visit("checked_bytes", scrub.checked_bytes);
  visit("repaired", scrub.repaired);
  visit("unrepaired", scrub.unrepaired);
}

void each_device_field(auto& device, auto visit) {
  visit("path", device.path);
  visit("size_bytes", device.size_bytes);
  visit("used_bytes", device.used_bytes);
  visit("pinned_bytes", device.pinned_bytes);
  visit("read_bytes", device.read_bytes);
  visit("written_bytes", device.written_bytes);
  visit("errors", device.errors);
  visit("latency_us", device.latency);
}

void each_foreground_field(auto& foreground, auto visit) {
  visit("reads", foreground.reads);
  visit("writes", foreground.writes);
  visit("seconds", foreground.seconds);
  visit("recent_reads", foreground.recent_reads);
  visit("recent_writes", foreground.recent_writes);
  visit("requests_per_second", foreground.requests_per_second);
  visit("queue_depth", foreground.queue_depth);
  visit("in_flight", foreground.in_flight);
}

void each_tenant_field(auto& tenant, auto visit) {
  visit("id", tenant.id);
  visit("name", tenant.name);
  visit("weight", tenant.weight);
  visit("limit", tenant.limit);
  visit("p99_target_us", tenant.p99_target);
  visit("target_unreachable", tenant.target_unreachable);
  visit("performance_share", tenant.performance_share);
  visit("capacity_share", tenant.capacity_share);
  visit("allowed_share", tenant.allowed_share);
  visit("p99_us", tenant.p99);
  visit("slowdown", tenant.slowdown);
  visit("performance_seconds", tenant.performance_seconds);
  visit("capacity_seconds", tenant.capacity_seconds);
  visit("held_seconds", tenant.held_seconds);
  visit("bytes", tenant.bytes);
}

void each_heat_field(auto& heat, auto visit) {
  visit("reads_per_second", heat.reads_per_second);
  visit("writes_per_second", heat.writes_per_second);
  visit("read_bytes_per_second", heat.read_bytes_per_second);
  visit("written_bytes_per_second", heat.written_bytes_per_second);
}

void each_whereabouts_field(auto& whereabouts, auto visit) {
  visit("performance_bytes", whereabouts.performance_bytes);
  visit("capacity_bytes", whereabouts.capacity_bytes);
  visit("mirrored_bytes", whereabouts.mirrored_bytes);
  visit("missing_bytes", whereabouts.missing_bytes);
}

struct JsonFieldWriter {
  void operator()(const char* key, const auto& value) const { object.add(key, value); }
  void operator()(const char* key, const std::optional<std::string>& value) const {
    object.add(key, value ? Json(*value) : Json());
  }
  void operator()(const char* key, const Duration& value) const {
    object.add(key, std::chrono::duration<double, std::micro>(value).count());
  }

  Json& object;
};

struct JsonFieldReader {
  void operator()(const char* key, std::string& value) const { value = object[key].text(); }
  void operator()(const char* key, uint64_t& value) const { value = object[key].count(); }
  void operator()(const char* key, double& value) const { value = object[key].number(); }
  void operator()(const char* key, bool& value) const { value = object[key].flag(); }
  void operator()(const char* key, std::optional<std::string>& value) const {
    if (object[key].is_text()) value = object[key].text();
  }
  void operator()(const char* key, Duration& value) const {
    value = Duration(std::llround(object[key].number() * 1000));
  }

  const Json& object;
};

Json foreground_json(const VolumeStatus& volume, Tier tier) {
  Json json = Json::object();
  each_foreground_field(volume.devices[tier].foreground, JsonFieldWriter{json});
  const auto add_share = [&](const char* key, RequestCount count) {
    const std::optional<double> share = served_share(volume, tier, count);
    json.add(key, share ? Json(*share) : Json());
  };
  add_share("read_share", &ForegroundStatus::reads);
  add_share("write_share", &ForegroundStatus::writes);
  add_share("recent_read_share", &ForegroundStatus::recent_reads);
  add_share("recent_write_share", &ForegroundStatus::recent_writes);
  return json;
}

Json last_scrub_json(const std::optional<LastScrub>& scrub) {
  if (!scrub) return {};
  Json json = Json::object();
  each_last_scrub_field(*scrub, JsonFieldWriter{json});
  return json;
}

}  // namespace

std::optional<double> served_share(const VolumeStatus& volume, Tier tier, RequestCount count) {
  const auto served_by = [&](Tier server) {
    return static_cast<double>(volume.devices[server].foreground.*count);
  };
  const double all = served_by(Tier::performance) + served_by(Tier::capacity);
  if (all == 0) return std::nullopt;
  return served_by(tier) / all;
}

std::string StatusReport::option(std::string_view name) const {
  for (const auto& [key, value] : options) {
    if (key == name) return value;
  }
  return {};
}

Json to_json(const StatusReport& report) {
  Json devices = Json::object();
  for (const Tier tier : kTiers) {
    Json device = Json::object();
    each_device_field(report.volume.devices[tier], JsonFieldWriter{device});
    device.add("foreground", foreground_json(report.volume, tier));
    devices.add(name(tier), std::move(device));
  }
  Json job = Json::object();
  each_job_field(report.volume.job, JsonFieldWriter{job});
  Json tenants = Json::array();
  for (const TenantStatus& tenant : report.tenants) tenants.append(to_json(tenant));
  Json options = Json::object();
  for (const auto& [key, value] : report.options) options.add(key, value);

  Json json = Json::object();
  each_volume_field(report.volume, JsonFieldWriter{json});
  json.add("policy", report.option("policy"));
  json.add("devices", std::move(devices));
  json.add("job", std::move(job));
  json.add("last_scrub", last_scrub_json(report.volume.last_scrub));
  json.add("tenants", std::move(tenants));
  json.add("options", std::move(options));
  return json;
}

StatusReport status_from_json(const Json& json) {
  StatusReport report;
  each_volume_field(report.volume, JsonFieldReader{json});
  each_job_field(report.volume.job, JsonFieldReader{json["job"]});
  if (const Json& scrub = json["last_scrub"]; scrub.is_object()) {
    each_last_scrub_field(report.volume.last_scrub.emplace(), JsonFieldReader{scrub});
  }
  for (const Tier tier : kTiers) {
    const Json& device = json["devices"][name(tier)];
    each_device_field(report.volume.devices[tier], JsonFieldReader{device});
    each_foreground_field(report.volume.devices[tier].foreground,
                          JsonFieldReader{device["foreground"]});
  }
  for (const Json& option : json["options"].children()) {
    report.options.emplace_back(option.key(), option.text());
  }
  return report;
}

Json to_json(const TenantStatus& tenant) {
  Json json = Json::object();
  each_tenant_field(tenant, JsonFieldWriter{json});
  return json;
}

TenantStatus tenant_from_json(const Json& json) {
  TenantStatus tenant;
  each_tenant_field(tenant, JsonFieldReader{json});
  return tenant;
}

Json to_json(const FileHeat& heat) {
  Json json = Json::object();
  each_heat_field(heat, JsonFieldWriter{json});
  return json;
}

FileHeat heat_from_json(const Json& json) {
  FileHeat heat;
  each_heat_field(heat, JsonFieldReader{json});
  return heat;
}

Json to_json(const Whereabouts& whereabouts) {
  Json json = Json::object();
  each_whereabouts_field(whereabouts, JsonFieldWriter{json});
  return json;
}

Whereabouts whereabouts_from_json(const Json& json) {
  Whereabouts whereabouts;
  each_whereabouts_field(whereabouts, JsonFieldReader{json});
  return whereabouts;
}

}  // namespace mostfs
