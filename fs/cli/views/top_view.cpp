#include "fs/cli/views/top_view.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <sstream>

#include "fs/cli/views/status_text.h"
#include "fs/cli/views/tenant_text.h"
#include "fs/options/quantities.h"

namespace mostfs {
namespace {

using Seconds = std::chrono::duration<double>;
using Bars = std::array<std::string_view, 9>;

constexpr Bars kBlockBars = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
constexpr Bars kAsciiBars = {" ", "_", ".", "-", "=", "+", "*", "%", "#"};
constexpr size_t kValueColumns = 11;
constexpr size_t kRowsWithoutTenants = 24;

// How a charted number is written, and the value of a full bar. If that is 0, the highest value in
// view gets a full bar.
struct ChartUnit {
  std::string (*text)(double);
  double full_scale = 0;
};

constexpr ChartUnit kSizeChart{[](double bytes) { return rounded_size(std::llround(bytes)); }};
constexpr ChartUnit kRateChart{[](double bytes) { return kSizeChart.text(bytes) + "/s"; }};
constexpr ChartUnit kShareChart{[](double share) {
                                  return std::isnan(share) ? std::string("-")
                                                           : fmt::format("{:.0f}%", share * 100);
                                },
                                1};
constexpr ChartUnit kRequestsChart{[](double rate) { return fmt::format("{:.0f}/s", rate); }};
constexpr ChartUnit kDepthChart{[](double depth) { return fmt::format("{:.2f}", depth); }};
constexpr ChartUnit kLatencyChart{
    [](double seconds) { return latency_text(std::chrono::round<Duration>(Seconds(seconds))); }};

// Draws each chart as one line: a heading, the newest value, the peak, and the bars.
struct Charts {
  std::string line(std::string_view heading, const ChartUnit& unit,
                   const std::function<double(const TopInterval&)>& value_of) const {
    const size_t fixed_columns = kHeadingColumns + 2 * (kValueColumns + 1) + 1;
    const size_t room = std::max(screen.columns, fixed_columns + 1) - fixed_columns;
    std::vector<double> values;
    for (size_t i = intervals.size() - std::min(room, intervals.size()); i < intervals.size();
         ++i) {
      values.push_back(std::fmax(0.0, value_of(intervals[i])));
    }
    if (values.empty()) return fmt::format("{}\n", heading);

    const double peak = std::ranges::max(values);
    std::string text =
        fmt::format("{0:{1}}{2:>{4}} {3:>{4}}  ", heading, kHeadingColumns,
                    unit.text(value_of(intervals.back())), unit.text(peak), kValueColumns);
    text.append(room - values.size(), ' ');
    const Bars& bars = screen.unicode ? kBlockBars : kAsciiBars;
    for (const double value : values) {
      const double height = value == 0 ? 0 : value / std::max(peak, unit.full_scale);
      text += bars[static_cast<size_t>(std::ceil(height * static_cast<double>(bars.size() - 1)))];
    }
    return text + '\n';
  }

  std::string device_lines(Tier tier, const DeviceStatus& device) const {
    const auto of_device = [tier](double TopInterval::Device::* member) {
      return [=](const TopInterval& interval) { return interval.devices[tier].*member; };
    };
    const std::string summary =
        fmt::format("{} of {} used, {}", percent_text(device.used_bytes, device.size_bytes),
                    rounded_size(device.size_bytes), device.path);
    const std::string queue_lines =
        line("  requests", kRequestsChart, of_device(&TopInterval::Device::requests_per_second)) +
        line("  queue", kDepthChart, of_device(&TopInterval::Device::queue_depth));
    return headed_lines(tier == Tier::performance ? "Performance" : "Capacity", summary,
                        std::string::npos) +
           line("  read", kRateChart, of_device(&TopInterval::Device::read_bytes_per_second)) +
           line("  written", kRateChart,
                of_device(&TopInterval::Device::written_bytes_per_second)) +
           (shows_queues ? queue_lines : "") +
           line("  latency", kLatencyChart, of_device(&TopInterval::Device::latency_seconds));
  }

  const std::deque<TopInterval>& intervals;
  const Screen& screen;
  bool shows_queues;
};

// Counters start again when the volume is mounted again.
template <class Number>
double counter_growth(Number from, Number to) {
  return static_cast<double>(to < from ? to : to - from);
}

double share_between(const VolumeStatus& before, const VolumeStatus& after, RequestCount count) {
  const auto served_by = [&](Tier tier) {
    return counter_growth(before.devices[tier].foreground.*count,
                          after.devices[tier].foreground.*count);
  };
  const double all = served_by(Tier::performance) + served_by(Tier::capacity);
  return all == 0 ? std::nan("") : served_by(Tier::performance) / all;
}

std::string logged_share(double share) {
  return std::isnan(share) ? "-" : fmt::format("{:.2f}", share);
}

TopInterval interval_between(const VolumeStatus& before, const VolumeStatus& after, Seconds time) {
  const auto rate = [&](auto from, auto to) { return counter_growth(from, to) / time.count(); };
  TopInterval interval{
      .offload_ratio = after.offload_ratio,
      .mirrored_bytes = static_cast<double>(after.mirrored_bytes),
      .dirty_bytes = static_cast<double>(after.dirty_bytes),
      .migrated_bytes_per_second = rate(before.migrated_bytes, after.migrated_bytes),
      .read_share = share_between(before, after, &ForegroundStatus::reads),
      .write_share = share_between(before, after, &ForegroundStatus::writes)};
  for (const Tier tier : kTiers) {
    const DeviceStatus& from = before.devices[tier];
    const DeviceStatus& to = after.devices[tier];
    const double requests = rate(from.foreground.reads, to.foreground.reads) +
                            rate(from.foreground.writes, to.foreground.writes);
    // A device that has stalled finishes nothing, yet has a queue.
    const double depth = requests == 0 ? static_cast<double>(to.foreground.in_flight)
                                       : rate(from.foreground.seconds, to.foreground.seconds);
    interval.devices[tier] = {rate(from.read_bytes, to.read_bytes),
                              rate(from.written_bytes, to.written_bytes),
                              Seconds(to.latency).count(), requests, depth};
  }
  return interval;
}

}  // namespace

void TopView::add(StatusReport report, TimePoint time) {
  if (latest_time_ && time > *latest_time_) {
    intervals_.push_back(interval_between(latest_.volume, report.volume, time - *latest_time_));
    if (intervals_.size() > kMaxIntervals) intervals_.pop_front();
  }
  latest_ = std::move(report);
  latest_time_ = time;
}

std::vector<std::string> TopView::frame(const Screen& screen) const {
  const VolumeStatus& volume = latest_.volume;
  // On a short screen, the charts of requests and queues give way to the tenants.
  const bool shows_queues =
      latest_.tenants.empty() || screen.rows > kRowsWithoutTenants + latest_.tenants.size();
  const Charts charts{intervals_, screen, shows_queues};
  const std::string& name = volume.label.empty() ? volume.uuid : volume.label;
  std::string text = headed_lines("Volume", name + ": " + state_text(volume), screen.columns);
  text += headed_lines("Space", space_text(volume), screen.columns);
  text += headed_lines("Policy", policy_text(latest_), screen.columns);
  text += fmt::format("{0:{1}}{2:>{4}} {3:>{4}}  History, newest last (q quits)\n", "",
                      kHeadingColumns, "Now", "Peak", kValueColumns);
  for (const Tier tier : kTiers) text += charts.device_lines(tier, volume.devices[tier]);
  text += charts.line("Fast reads", kShareChart, &TopInterval::read_share);
  text += charts.line("Fast writes", kShareChart, &TopInterval::write_share);
  text += charts.line("Offload", kShareChart, &TopInterval::offload_ratio);
  text += charts.line("Mirrored", kSizeChart, &TopInterval::mirrored_bytes);
  text += charts.line("Dirty", kSizeChart, &TopInterval::dirty_bytes);
  text += charts.line("Migrating", kRateChart, &TopInterval::migrated_bytes_per_second);
  if (!latest_.tenants.empty()) text += '\n' + tenant_table(latest_);
  // This comes last, because its changing length would make the charts jump.
  text += headed_lines("Activity", volume.activity, screen.columns);

  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; lines.size() < screen.rows && std::getline(stream, line);) {
    lines.push_back(line);
  }
  return lines;
}

std::string TopView::log_heading() {
  return "perf_rMiB/s perf_wMiB/s  perf_us  cap_rMiB/s  cap_wMiB/s   cap_us offload mirror_MiB "
         "move_MiB/s perf_req/s perf_queue  cap_req/s  cap_queue fast_reads fast_writes\n";
}

std::string TopView::log_line() const {
  INVARIANT(has_interval());
  const TopInterval& interval = intervals_.back();
  std::string line;
  for (const Tier tier : kTiers) {
    const TopInterval::Device& device = interval.devices[tier];
    line += fmt::format("{:11.2f} {:11.2f} {:8.0f} ", device.read_bytes_per_second / kMiB,
                        device.written_bytes_per_second / kMiB, device.latency_seconds * 1e6);
  }
  line += fmt::format("{:7.2f} {:10.0f} {:10.2f} ", interval.offload_ratio,
                      interval.mirrored_bytes / kMiB, interval.migrated_bytes_per_second / kMiB);
  for (const Tier tier : kTiers) {
    const TopInterval::Device& device = interval.devices[tier];
    line += fmt::format("{:10.0f} {:10.2f} ", device.requests_per_second, device.queue_depth);
  }
  return line + fmt::format("{:>10} {:>11}\n", logged_share(interval.read_share),
                            logged_share(interval.write_share));
}

}  // namespace mostfs
