#include "fs/cli/views/hot_text.h"

#include <fmt/core.h>

#include <cmath>

#include "extent/runtime/log.h"
#include "fs/control/reports.h"
#include "fs/options/quantities.h"

namespace mostfs {
namespace {

constexpr std::string_view kHotColumns = "{:>10} {:>10} {:>10} {:>11} {:>10} {:>10}  {}\n";

std::string hot_line(const HotRow& row) {
  return fmt::format(kHotColumns, fmt::format("{:.2f}", row.heat.requests_per_second()),
                     rounded_size(std::llround(row.heat.read_bytes_per_second)),
                     rounded_size(std::llround(row.heat.written_bytes_per_second)),
                     rounded_size(row.bytes.performance_bytes),
                     rounded_size(row.bytes.capacity_bytes), rounded_size(row.bytes.mirrored_bytes),
                     printable(row.path));
}

}  // namespace

std::string hot_text(const std::vector<HotRow>& rows) {
  if (rows.empty()) return "No file here that you may read has been busy in the last minutes.\n";
  std::string text = fmt::format(kHotColumns, "Requests/s", "Read/s", "Written/s", "Performance",
                                 "Capacity", "Mirrored", "Path");
  for (const HotRow& row : rows) text += hot_line(row);
  return text;
}

Json hot_json(const std::vector<HotRow>& rows) {
  Json files = Json::array();
  for (const HotRow& row : rows) {
    Json file = Json::object().add("path", row.path);
    for (const Json& part : {to_json(row.heat), to_json(row.bytes)}) {
      for (const Json& member : part.children()) file.add(member.key(), member);
    }
    files.append(file.add("pin", row.pin));
  }
  return Json::object().add("files", std::move(files));
}

}  // namespace mostfs
