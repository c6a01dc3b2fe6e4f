// A JSON value, for the control protocol and for --json.
#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "extent/runtime/result.h"

namespace mostfs {

class Json {
 public:
  Json() = default;  // null
  Json(std::string text) : kind_(Kind::text), text_(std::move(text)) {}
  Json(const char* text) : Json(std::string(text)) {}
  Json(uint64_t count) : kind_(Kind::count), count_(count), number_(static_cast<double>(count)) {}
  Json(double number) : kind_(Kind::number), number_(number) {}
  Json(std::same_as<bool> auto flag) : kind_(Kind::flag), flag_(flag) {}

  static Json object() { return Json(Kind::object); }
  static Json array() { return Json(Kind::array); }

  // Any bytes are safe to pass. Strings need not be UTF-8.
  static Result<Json> parse(std::string_view text);

  // Returns one line that parse() reads back, with the bytes of strings as they are.
  std::string compact() const;

  // Returns indented text. It is valid JSON whatever the strings hold, because they pass through
  // printable().
  std::string pretty() const;

  // add() is for an object, and append() for an array.
  Json& add(std::string_view key, Json value);
  Json& append(Json value);

  // A missing member is null, and a value of another type reads as zero or empty. That lets a
  // command talk to a daemon of another version.
  const Json& operator[](std::string_view key) const;
  const std::string& text() const { return text_; }
  uint64_t count() const { return count_; }
  double number() const { return number_; }
  bool flag() const { return flag_; }

  bool is_text() const { return kind_ == Kind::text; }
  bool is_object() const { return kind_ == Kind::object; }

  // The members of an object, each with its key(), or the elements of an array.
  const std::vector<Json>& children() const { return children_; }
  const std::string& key() const { return key_; }

 private:
  enum class Kind { null, flag, count, number, text, object, array };

  explicit Json(Kind kind) : kind_(kind) {}

  template <class Writer>
  void write(Writer& writer, std::string (*filter)(std::string_view)) const;

  Kind kind_ = Kind::null;
  bool flag_ = false;
  uint64_t count_ = 0;
  double number_ = 0;
  std::string text_;
  std::vector<Json> children_;
  std::string key_;
};

}  // namespace mostfs
