#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace mostfs::testing {

// A JSON document whose values are found by path, as in "devices.capacity.used_bytes" or
// "jobs.0.error". A missing value throws.
class Json {
 public:
  explicit Json(std::string source);

  bool has(const std::string& path) const { return values_.contains(path); }

  // This also returns "true", "false" and "null" as text.
  const std::string& text(const std::string& path) const;
  uint64_t count(const std::string& path) const { return std::stoull(text(path)); }
  double number(const std::string& path) const { return std::stod(text(path)); }

  const std::string& source() const { return source_; }

 private:
  std::string source_;
  std::map<std::string, std::string> values_;
};

}  // namespace mostfs::testing
