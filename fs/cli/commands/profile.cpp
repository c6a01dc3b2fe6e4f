#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "extent/device/open_device.h"
#include "extent/member/signatures.h"
#include "extent/runtime/event_loop.h"
#include "extent/runtime/log.h"
#include "fs/cli/commands/command.h"
#include "fs/cli/profile/profile_file.h"
#include "fs/cli/profile/report_text.h"
#include "fs/cli/progress_line.h"
#include "fs/options/quantities.h"

namespace mostfs {
namespace {

using ProfiledDevices = std::vector<std::unique_ptr<FileDevice>>;

// A scratch device's span is filled first, which for all of a large disk would take hours.
constexpr uint64_t kScratchSpanBytes = 4 * kGiB;

Result<std::vector<uint64_t>> parse_request_sizes(std::string_view list) {
  std::set<uint64_t> sizes;
  for (size_t start = 0; start <= list.size();) {
    const size_t end = std::min(list.find(',', start), list.size());
    TRY_ASSIGN(const uint64_t bytes, parse_size(list.substr(start, end - start)));
    sizes.insert(bytes);
    start = end + 1;
  }
  return std::vector<uint64_t>(sizes.begin(), sizes.end());
}

Result<Duration> parse_measuring_time(std::string_view text) {
  using namespace std::chrono_literals;
  TRY_ASSIGN(const Duration time, parse_duration(text));
  if (time < 10ms || time > 24h) return Error(Errc::invalid, "it takes a time from 10ms to 24h");
  return time;
}

Status apply_profile_flag(profiling::Plan& plan, std::string_view flag, std::string_view value) {
  if (!plan.scratch && (flag == "--force" || flag == "--sustain")) {
    return Error(Errc::invalid, "it needs --scratch");
  }
  if (flag == "--sizes") {
    TRY_ASSIGN(plan.request_sizes, parse_request_sizes(value));
  } else if (flag == "--depth") {
    TRY_ASSIGN(const uint64_t depth, parse_count(value));
    plan.max_depth = static_cast<uint32_t>(std::min<uint64_t>(depth, UINT32_MAX));
  } else if (flag == "--time") {
    TRY_ASSIGN(plan.point_time, parse_measuring_time(value));
  } else if (flag == "--sustain") {
    TRY_ASSIGN(plan.sustain_time, parse_measuring_time(value));
  } else if (flag == "--span") {
    TRY_ASSIGN(plan.span_bytes, parse_size(value));
  } else if (flag == "--output" && value.empty()) {
    return Error(Errc::invalid, "it needs a file name");
  }
  return success();
}

Result<profiling::Plan> profiling_plan(const Invocation& invocation) {
  profiling::Plan plan;
  plan.scratch = invocation.flags.contains("--scratch");
  if (plan.scratch) plan.span_bytes = kScratchSpanBytes;
  for (const auto& [flag, value] : invocation.flags) {
    const Status applied = apply_profile_flag(plan, flag, value);
    if (!applied.ok()) return applied.error().within(flag);
  }
  return plan;
}

// Unless it is scratch, a device is open for reading only, and may be in use.
Result<std::unique_ptr<FileDevice>> open_to_profile(const std::string& path,
                                                    const profiling::Plan& plan,
                                                    const Invocation& invocation) {
  TRY_ASSIGN(auto device,
             plan.scratch ? open_device(path, Access::read_write) : peek_at_device(path));
  TRY(profiling::check_plan(plan, *device));
  if ((::fcntl(device->fd(), F_GETFL) & O_DIRECT) == 0) {
    log(Severity::warning, "without O_DIRECT, the figures of " + path + " are the page cache's");
  }
  if (!plan.scratch || invocation.flags.contains("--force")) return device;
  TRY_ASSIGN(const std::optional<std::string> contents, describe_contents(*device));
  if (!contents) return device;
  return Error(Errc::exists,
               fmt::format("{} holds {}; add --force to destroy it", path, *contents));
}

// Every device passes every check before any is written to.
Result<ProfiledDevices> open_all_to_profile(const Invocation& invocation,
                                            const profiling::Plan& plan) {
  const std::vector<std::string>& paths = invocation.operands;
  if (paths.size() > 2) return Error(Errc::invalid, "give one device, or the two of a pair");
  if (paths.size() == 2 && is_same_device(paths[0], paths[1])) {
    return Error(Errc::invalid, fmt::format("{} and {} are the same device", paths[0], paths[1]));
  }
  ProfiledDevices devices;
  for (const std::string& path : paths) {
    TRY_ASSIGN(auto device, open_to_profile(path, plan, invocation));
    devices.push_back(std::move(device));
  }
  return devices;
}

// The devices are measured one after the other, so that neither takes the processor or a bus from
// the other.
Result<std::vector<profiling::Survey>> survey_in_turn(const ProfiledDevices& devices,
                                                      const profiling::Plan& plan) {
  Core core;
  TRY_ASSIGN(const auto loop, EventLoop::create(core));
  ProgressLine line;
  std::vector<profiling::Survey> surveys;
  for (const auto& device : devices) {
    // Without this, what is left of a file system on a scratch device could still be mounted.
    if (plan.scratch) TRY(wipe_signatures(*device));
    const auto report = [&](double share, const std::string& step) {
      const double done = static_cast<double>(surveys.size()) + share;
      line.show(fmt::format("{:.0f}% {}: {}", 100 * done / static_cast<double>(devices.size()),
                            device->path(), step));
    };
    TRY_ASSIGN(auto survey, loop->run(profiling::survey_device(core.scheduler, *device, plan,
                                                               unpredictable_seed(), report)));
    surveys.push_back(std::move(survey));
  }
  return surveys;
}

Status run_profile(const Invocation& invocation) {
  TRY_ASSIGN(const profiling::Plan plan, profiling_plan(invocation));
  const auto output = invocation.flags.find("--output");
  const bool saves = output != invocation.flags.end();
  if (saves) TRY(profiling::check_can_save_profile(output->second));
  TRY_ASSIGN(const ProfiledDevices devices, open_all_to_profile(invocation, plan));
  TRY_ASSIGN(const auto surveys, survey_in_turn(devices, plan));

  // Measuring took long, so a failure to save does not keep the figures from being shown.
  const std::string json = profiling::profile_json(surveys);
  Status saved = saves ? profiling::save_profile(output->second, json) : success();
  TRY(print_output(invocation.flags.contains("--json") ? json : profiling::report_text(surveys)));
  return saved;
}

}  // namespace

Command profile_command() {
  return {
      .name = "profile",
      .summary = "Measure devices, and the gain to expect from a pair",
      .operands = {{"DEVICE", "One device, or the performance and then the capacity device",
                    Command::Operand::Count::one_or_more}},
      .flags = {{"--output", "Save JSON, for the mount option profile=", "FILE"},
                json_flag(),
                {"--sizes", "The request sizes (default 4K,16K,64K,1M)", "LIST"},
                {"--depth", "The deepest queue, a power of two (default 128)", "N"},
                {"--time", "For each size and depth (default 500ms)", "TIME"},
                {"--span", "Use only the first SIZE (default all, or 4G if scratch)", "SIZE"},
                {"--scratch", "Measure writes too. DESTROYS THE DATA on every DEVICE"},
                {"--force", "Accept a scratch device that holds a file system or the like"},
                {"--sustain", "How long to keep writing to a scratch device (default 12s)",
                 "TIME"}},
      .details =
          "It only reads, unless the devices are scratch. A scratch device must not be in use.\n\n"
          "Examples:\n"
          "  mostfs profile /dev/nvme0n1p3 /dev/sda1 --output /etc/mostfs-profile.json\n"
          "  mostfs profile --scratch --sizes 4K,128K spare.img",
      .run = run_profile};
}

}  // namespace mostfs
