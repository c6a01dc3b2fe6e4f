#include "fs/cli/views/where_text.h"

#include <fmt/core.h>

#include "extent/runtime/log.h"
#include "fs/control/reports.h"
#include "fs/options/quantities.h"

namespace mostfs {
namespace {

constexpr std::string_view kWhereColumns = "{:>11} {:>10} {:>10} {:>8}  {}\n";

std::string where_line(const WhereRow& row) {
  return fmt::format(kWhereColumns, rounded_size(row.bytes.performance_bytes),
                     rounded_size(row.bytes.capacity_bytes), rounded_size(row.bytes.mirrored_bytes),
                     row.files, printable(row.path));
}

}  // namespace

void WhereRow::add_file(const Whereabouts& file) {
  ++files;
  bytes += file;
}

std::string where_text(const WhereTable& table) {
  if (table.rows.empty()) return {};
  std::string text =
      fmt::format(kWhereColumns, "Performance", "Capacity", "Mirrored", "Files", "Path");
  for (const WhereRow& row : table.rows) text += where_line(row);
  if (table.rows.size() > 1) text += where_line(table.total);
  return text;
}

Json to_json(const WhereTable& table) {
  Json paths = Json::array();
  for (const WhereRow& row : table.rows) {
    paths.append(to_json(row.bytes).add("files", row.files).add("path", row.path));
  }
  return to_json(table.total.bytes).add("files", table.total.files).add("paths", std::move(paths));
}

}  // namespace mostfs
