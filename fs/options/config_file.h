// The JSON file that `config=` names: one flat object of options.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "extent/runtime/result.h"
#include "extent/units.h"

namespace mostfs {

constexpr size_t kMaxConfigBytes = kMiB;

struct ConfigEntry {
  std::string key;
  // It has no value for `true`, which is like naming a flag after -o.
  std::optional<std::string> value;
  size_t line = 0;
};

// Takes UTF-8, UTF-16 or UTF-32, any line ends, comments and trailing commas. An error starts with
// the line of the fault.
Result<std::vector<ConfigEntry>> parse_config(std::string_view bytes);

Result<std::vector<ConfigEntry>> read_config_file(const std::string& path);

}  // namespace mostfs
