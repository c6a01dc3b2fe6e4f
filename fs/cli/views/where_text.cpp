#include "fs/cli/views/where_text.h"

#include <fmt/core.h>

#include "extent/runtime/log.h"
#include "fs/control/reports.h"
#include "fs/options/quantities.h"

namespace mostfs {
namespace {

constexpr std::string_view kWhereColumns = "{:>11} {:>10} {:>10} {:>8}  {}{}\n";

std::string pin_text(const WhereRow& row) {
  if (row.pins.size() > 1) return "mixed";
  return std::string(name(row.pins.empty() ? Pin::none : *row.pins.begin()));
}

Json where_json(const WhereRow& row) {
  return to_json(row.bytes)
      .add("files", row.files)
      .add("pin", pin_text(row))
      .add("pinned_performance_bytes", row.pinned_bytes.performance)
      .add("pinned_capacity_bytes", row.pinned_bytes.capacity);
}

std::string where_line(const WhereRow& row, const std::string& pin) {
  return fmt::format(kWhereColumns, rounded_size(row.bytes.performance_bytes),
                     rounded_size(row.bytes.capacity_bytes), rounded_size(row.bytes.mirrored_bytes),
                     row.files, pin, printable(row.path));
}

}  // namespace

void WhereRow::add_file(const Whereabouts& file, Pin pin) {
  ++files;
  bytes += file;
  pins.insert(pin);
  if (pin == Pin::none) return;
  const Tier tier = pin == Pin::performance ? Tier::performance : Tier::capacity;
  pinned_bytes[tier] += file.performance_bytes + file.capacity_bytes + file.mirrored_bytes;
}

std::string where_text(const WhereTable& table) {
  if (table.rows.empty()) return {};
  // The column of pins appears only if something is pinned.
  const bool has_pins = std::ranges::any_of(
      table.rows, [](const WhereRow& row) { return pin_text(row) != name(Pin::none); });
  const auto pin_cell = [&](std::string_view pin) {
    return has_pins ? fmt::format("{:11}  ", pin) : std::string();
  };
  std::string text = fmt::format(kWhereColumns, "Performance", "Capacity", "Mirrored", "Files",
                                 pin_cell("Pin"), "Path");
  for (const WhereRow& row : table.rows) text += where_line(row, pin_cell(pin_text(row)));
  if (table.rows.size() > 1) text += where_line(table.total, pin_cell(pin_text(table.total)));
  return text;
}

Json to_json(const WhereTable& table) {
  Json paths = Json::array();
  for (const WhereRow& row : table.rows) {
    paths.append(where_json(row).add("path", row.path));
  }
  return where_json(table.total).add("paths", std::move(paths));
}

}  // namespace mostfs
