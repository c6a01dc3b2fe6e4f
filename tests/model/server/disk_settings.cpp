#include "tests/model/server/disk_settings.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "tests/model/disk_profile.h"

namespace mostfs::testing {
namespace {

template <class Number>
bool read_setting(std::string_view text, Number& number) {
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc{} && end == text.end();
}

bool read_setting(std::string_view text, bool& flag) {
  flag = text == "on";
  return flag || text == "off";
}

bool read_setting(std::string_view text, std::string& word) {
  word = text;
  return !text.empty();
}

bool begin_failing(std::string_view what, DiskSettings& settings) {
  const DiskSettings defaults;
  settings.fail = what;
  settings.fail_after = defaults.fail_after;
  settings.fail_count = defaults.fail_count;
  settings.fail_from_byte = defaults.fail_from_byte;
  settings.fail_to_byte = defaults.fail_to_byte;
  return what == "read" || what == "write" || what == "flush" || what == "all" || what == "none";
}

bool change_setting(std::string_view key, std::string_view value, DiskSettings& to) {
  if (key == "name") return read_setting(value, to.name);
  if (key == "size_mib") return read_setting(value, to.size_mib);
  if (key == "file") return read_setting(value, to.file);
  if (key == "profile") return read_setting(value, to.profile) && disk_profile(value).has_value();
  if (key == "realistic") return read_setting(value, to.realistic);
  if (key == "seed") return read_setting(value, to.seed);
  if (key == "cache") return read_setting(value, to.cache);
  if (key == "slowdown") {
    return read_setting(value, to.slowdown) && std::isfinite(to.slowdown) && to.slowdown > 0;
  }
  if (key == "delay_us") return read_setting(value, to.delay_us);
  if (key == "flush_us") return read_setting(value, to.flush_us);
  if (key == "stall") return read_setting(value, to.stall);
  if (key == "fail") return begin_failing(value, to);
  if (key == "fail_after") return read_setting(value, to.fail_after);
  if (key == "fail_count") return read_setting(value, to.fail_count);
  if (key == "fail_from_byte") return read_setting(value, to.fail_from_byte);
  if (key == "fail_to_byte") return read_setting(value, to.fail_to_byte);
  return false;
}

}  // namespace

Result<DiskSettings> changed(DiskSettings settings, std::string_view pairs) {
  while (!pairs.empty()) {
    const std::string_view pair = pairs.substr(0, pairs.find_first_of(", \t\n"));
    pairs.remove_prefix(std::min(pair.size() + 1, pairs.size()));
    if (pair.empty()) continue;
    const size_t equals = pair.find('=');
    if (equals == std::string_view::npos ||
        !change_setting(pair.substr(0, equals), pair.substr(equals + 1), settings)) {
      return Error(Errc::invalid, "bad setting '" + std::string(pair) + "'");
    }
  }
  return settings;
}

}  // namespace mostfs::testing
