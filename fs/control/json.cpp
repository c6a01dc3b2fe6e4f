#include "fs/control/json.h"

#include <rapidjson/error/en.h>
#include <rapidjson/memorystream.h>
#include <rapidjson/prettywriter.h>
#include <rapidjson/reader.h>
#include <rapidjson/stringbuffer.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "extent/runtime/log.h"

namespace mostfs {
namespace {

constexpr size_t kMaxJsonDepth = 16;

// NOLINTBEGIN(bugprone-derived-method-shadowing-base-method): how RapidJSON takes a handler.
class JsonBuilder : public rapidjson::BaseReaderHandler<rapidjson::UTF8<>, JsonBuilder> {
 public:
  bool Null() { return place({}); }
  bool Bool(bool flag) { return place(flag); }
  bool String(const char* text, unsigned length, bool /*copy*/) {
    return place(std::string(text, length));
  }

  // RapidJSON's own conversion can be off in the last digit.
  bool RawNumber(const char* text, unsigned length, bool /*copy*/) {
    const char* end = text + length;
    uint64_t count = 0;
    const auto whole = std::from_chars(text, end, count);
    if (whole.ec == std::errc() && whole.ptr == end) return place(count);
    double number = 0;
    return std::from_chars(text, end, number).ec == std::errc() && place(number);
  }

  bool Key(const char* text, unsigned length, bool /*copy*/) {
    open_.back().next_key.assign(text, length);
    return true;
  }
  bool StartObject() { return open(Json::object()); }
  bool StartArray() { return open(Json::array()); }
  bool EndObject(unsigned /*members*/) { return close(); }
  bool EndArray(unsigned /*elements*/) { return close(); }

  Json root;

 private:
  struct Container {
    Json value;
    std::string next_key;
  };

  bool open(Json container) {
    open_.push_back({std::move(container)});
    return open_.size() <= kMaxJsonDepth;
  }
  bool close() {
    Json finished = std::move(open_.back().value);
    open_.pop_back();
    return place(std::move(finished));
  }
  bool place(Json value) {
    if (open_.empty()) {
      root = std::move(value);
    } else if (Container& parent = open_.back(); parent.value.is_object()) {
      parent.value.add(parent.next_key, std::move(value));
    } else {
      parent.value.append(std::move(value));
    }
    return true;
  }

  std::vector<Container> open_;
};
// NOLINTEND(bugprone-derived-method-shadowing-base-method)

}  // namespace

Result<Json> Json::parse(std::string_view text) {
  rapidjson::MemoryStream input(text.data(), text.size());
  JsonBuilder builder;
  const auto parsed =
      rapidjson::Reader().Parse<rapidjson::kParseNumbersAsStringsFlag>(input, builder);
  if (parsed.Code() == rapidjson::kParseErrorTermination) {
    return Error(Errc::invalid, "nested too deeply, or a number is out of range");
  }
  if (parsed.IsError()) return Error(Errc::invalid, rapidjson::GetParseError_En(parsed.Code()));
  return std::move(builder.root);
}

template <class Writer>
void Json::write(Writer& writer, std::string (*filter)(std::string_view)) const {
  const auto write_string = [&](std::string_view bytes) {
    const std::string filtered = filter(bytes);
    writer.String(filtered.data(), static_cast<unsigned>(filtered.size()));
  };
  if (is_object() || kind_ == Kind::array) {
    is_object() ? writer.StartObject() : writer.StartArray();
    for (const Json& child : children_) {
      if (is_object()) write_string(child.key_);
      child.write(writer, filter);
    }
    is_object() ? writer.EndObject() : writer.EndArray();
  } else if (is_text()) {
    write_string(text());
  } else if (kind_ == Kind::flag) {
    writer.Bool(flag());
  } else if (kind_ == Kind::count) {
    writer.Uint64(count());
  } else if (kind_ == Kind::number && std::isfinite(number())) {
    writer.Double(number());
  } else {
    writer.Null();
  }
}

std::string Json::compact() const {
  rapidjson::StringBuffer buffer;
  rapidjson::Writer<rapidjson::StringBuffer> writer(buffer);
  write(writer, [](std::string_view bytes) { return std::string(bytes); });
  return buffer.GetString();
}

std::string Json::pretty() const {
  rapidjson::StringBuffer buffer;
  rapidjson::PrettyWriter<rapidjson::StringBuffer> writer(buffer);
  writer.SetIndent(' ', 2);
  write(writer, printable);
  return std::string(buffer.GetString()) + '\n';
}

Json& Json::add(std::string_view key, Json value) {
  INVARIANT(is_object());
  value.key_ = key;
  children_.push_back(std::move(value));
  return *this;
}

Json& Json::append(Json value) {
  INVARIANT(kind_ == Kind::array);
  children_.push_back(std::move(value));
  return *this;
}

const Json& Json::operator[](std::string_view key) const {
  static const Json missing;
  const auto found = std::ranges::find(children_, key, &Json::key_);
  return is_object() && found != children_.end() ? *found : missing;
}

}  // namespace mostfs
