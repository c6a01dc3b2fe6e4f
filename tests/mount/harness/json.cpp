#include "tests/mount/harness/json.h"

// This avoids document.h, because newer compilers reject the one in RapidJSON 1.1.
#include <rapidjson/reader.h>

#include <optional>
#include <stdexcept>
#include <vector>

namespace mostfs::testing {
namespace {

class JsonFlattener : public rapidjson::BaseReaderHandler<rapidjson::UTF8<>, JsonFlattener> {
 public:
  explicit JsonFlattener(std::map<std::string, std::string>& values) : values_(values) {}

  bool Null() { return add("null"); }
  bool Bool(bool value) { return add(value ? "true" : "false"); }
  bool String(const char* text, rapidjson::SizeType size, bool) { return add({text, size}); }
  bool Key(const char* text, rapidjson::SizeType size, bool) {
    key_.assign(text, size);
    return true;
  }
  bool StartObject() { return enter(std::nullopt); }
  bool StartArray() { return enter(0); }
  bool EndObject(rapidjson::SizeType) { return leave(); }
  bool EndArray(rapidjson::SizeType) { return leave(); }

 private:
  struct Container {
    std::string prefix;
    std::optional<size_t> next_index;  // In an array.
  };

  std::string next_path() {
    if (open_.empty()) return "";
    auto& [prefix, next_index] = open_.back();
    return prefix + (next_index ? std::to_string((*next_index)++) : key_);
  }
  bool add(std::string value) { return values_.emplace(next_path(), std::move(value)).second; }
  bool enter(std::optional<size_t> first_index) {
    open_.push_back({open_.empty() ? "" : next_path() + ".", first_index});
    return true;
  }
  bool leave() {
    open_.pop_back();
    return true;
  }

  std::map<std::string, std::string>& values_;
  std::vector<Container> open_;
  std::string key_;
};

}  // namespace

Json::Json(std::string source) : source_(std::move(source)) {
  constexpr unsigned kFlags =
      rapidjson::kParseNumbersAsStringsFlag | rapidjson::kParseValidateEncodingFlag;
  rapidjson::StringStream stream(source_.c_str());
  JsonFlattener flattener(values_);
  if (rapidjson::Reader().Parse<kFlags>(stream, flattener).IsError()) {
    throw std::runtime_error("not JSON: " + source_);
  }
}

const std::string& Json::text(const std::string& path) const {
  const auto found = values_.find(path);
  if (found == values_.end()) throw std::runtime_error("no " + path + " in " + source_);
  return found->second;
}

}  // namespace mostfs::testing
