#include "tests/everyday/report.h"

#include <fmt/core.h>

#include <algorithm>

#include "extent/units.h"
#include "fs/options/quantities.h"

namespace mostfs::testing {
namespace {

double fast_share(const Phase& phase, const Service& service) {
  return static_cast<double>(service.fast_reads) / static_cast<double>(phase.reads);
}

std::string share_text(const Phase& phase, const Service& service) {
  return phase.reads == 0 ? "-" : fmt::format("{:.1f}%", 100 * fast_share(phase, service));
}

std::string written_text(const Service& service) {
  return fmt::format("{:.1f}", static_cast<double>(service.performance_written_bytes) / kMiB);
}

std::string phase_table(const std::vector<Phase>& phases) {
  constexpr std::string_view kRow =
      "  {:12}{:>8}{:>8} |{:>8}{:>8} |{:>9}{:>9} |{:>9}{:>9} |{:>10}\n";
  std::string text = fmt::format("{:30} |{:>16} |{:>18} |{:>18} |\n", "", "fast reads",
                                 "MiB to fast", "requests to slow");
  text += fmt::format(kRow, "", "reads", "writes", "mostfs", "LRU", "mostfs", "LRU", "mostfs",
                      "LRU", "seconds");
  for (const Phase& phase : phases) {
    text +=
        fmt::format(kRow, phase.name, phase.reads, phase.writes, share_text(phase, phase.mostfs),
                    share_text(phase, phase.lru), written_text(phase.mostfs),
                    written_text(phase.lru), phase.mostfs.capacity_requests,
                    phase.lru.capacity_requests, fmt::format("{:.3f}", in_seconds(phase.time)));
  }
  return text;
}

std::string figure_line(const Figure& figure) {
  constexpr std::string_view kSizeSuffix = "_bytes";
  std::string label = figure.name;
  std::string value;
  if (const auto* const words = std::get_if<std::string>(&figure.value)) {
    value = *words;
  } else if (label.ends_with(kSizeSuffix)) {
    label.resize(label.size() - kSizeSuffix.size());
    value = rounded_size(std::get<uint64_t>(figure.value));
  } else {
    value = std::to_string(std::get<uint64_t>(figure.value));
  }
  std::replace(label.begin(), label.end(), '_', ' ');
  return fmt::format("  {}: {}\n", label, value);
}

Json service_json(const Phase& phase, const Service& service) {
  return Json::object()
      .add("fast_reads", service.fast_reads)
      .add("fast_read_share", phase.reads == 0 ? Json() : Json(fast_share(phase, service)))
      .add("performance_written_bytes", service.performance_written_bytes)
      .add("capacity_requests", service.capacity_requests);
}

}  // namespace

std::string report_text(const Report& report) {
  std::string text = phase_table(report.phases);
  for (const Figure& figure : report.figures) text += figure_line(figure);
  return text;
}

void add_report(Json& object, const Report& report) {
  Json phases = Json::array();
  for (const Phase& phase : report.phases) {
    phases.append(Json::object()
                      .add("name", phase.name)
                      .add("reads", phase.reads)
                      .add("writes", phase.writes)
                      .add("seconds", in_seconds(phase.time))
                      .add("mostfs", service_json(phase, phase.mostfs))
                      .add("lru", service_json(phase, phase.lru)));
  }
  Json figures = Json::object();
  for (const Figure& figure : report.figures) {
    std::visit([&](const auto& value) { figures.add(figure.name, value); }, figure.value);
  }
  object.add("phases", std::move(phases)).add("figures", std::move(figures));
}

}  // namespace mostfs::testing
