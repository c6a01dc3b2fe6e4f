#include "fs/options/config_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <rapidjson/encodedstream.h>
#include <rapidjson/error/en.h>
#include <rapidjson/memorystream.h>
#include <rapidjson/reader.h>
#include <rapidjson/stringbuffer.h>

#include <algorithm>
#include <map>

#include "extent/runtime/log.h"
#include "extent/runtime/unique_fd.h"

namespace mostfs {
namespace {

Error config_error(std::string_view text_before, std::string_view cause) {
  const auto line = std::ranges::count(text_before, '\n') + 1;
  return {Errc::invalid, fmt::format("line {}: {}", line, cause)};
}

// Drops a byte-order mark. UTF-8 is not checked here, so a comment may be in any code page.
Result<std::string> config_as_utf8(std::string_view bytes) {
  rapidjson::MemoryStream memory(bytes.data(), bytes.size());
  rapidjson::AutoUTFInputStream<unsigned, rapidjson::MemoryStream> input(memory);
  if (input.GetType() == rapidjson::kUTF8) return std::string(bytes.substr(input.HasBOM() ? 3 : 0));

  // The stream reads one unit ahead and gives zeros at the end, where a real NUL looks the same.
  rapidjson::StringBuffer output;
  while (input.Peek() != 0 || memory.Tell() < bytes.size()) {
    unsigned point = 0;
    if (!rapidjson::AutoUTF<unsigned>::Decode(input, &point)) {
      return config_error(output.GetString(), "not valid UTF-16 or UTF-32; save it as UTF-8");
    }
    rapidjson::UTF8<>::Encode(output, point);
  }
  return std::string(output.GetString(), output.GetSize());
}

// Turns every kind of line end into a line feed, because only that ends a `//` comment.
std::string with_line_feeds(std::string_view text) {
  std::string changed;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text.substr(i, 2) != "\r\n") changed += text[i] == '\r' ? '\n' : text[i];
  }
  return changed;
}

// Stops the reader at the first thing that is not part of a flat object, so nesting costs nothing.
// NOLINTBEGIN(bugprone-derived-method-shadowing-base-method): how RapidJSON takes a handler.
class EntryCollector : public rapidjson::BaseReaderHandler<rapidjson::UTF8<>, EntryCollector> {
 public:
  explicit EntryCollector(const rapidjson::MemoryStream& input)
      : input_(input), counted_to_(input.src_) {}

  bool StartObject() { return !std::exchange(in_object_, true) || Default(); }
  bool EndObject(unsigned /*members*/) { return true; }

  bool Key(const char* text, unsigned length, bool /*copy*/) {
    line_ += std::count(std::exchange(counted_to_, input_.src_), input_.src_, '\n');
    entries.push_back({.key = {text, length}, .line = line_});
    const auto [first, is_new] = first_lines_.emplace(entries.back().key, line_);
    if (is_new) return true;
    complaint = fmt::format("{} is already set on line {}", printable(first->first), first->second);
    return false;
  }

  // Numbers come here too, because they are parsed as strings.
  bool String(const char* text, unsigned length, bool /*copy*/) {
    if (!in_object_) return Default();
    entries.back().value.emplace(text, length);
    return true;
  }
  bool Bool(bool on) { return on && in_object_ ? true : String("off", 3, true); }

  bool Default() {
    complaint = entries.empty() ? R"(expected one object, such as {"policy": "most"})"
                                : fmt::format("{} must be a string, a number, true or false",
                                              printable(entries.back().key));
    return false;
  }

  std::vector<ConfigEntry> entries;
  std::string complaint;

 private:
  const rapidjson::MemoryStream& input_;
  const char* counted_to_;
  size_t line_ = 1;
  bool in_object_ = false;
  std::map<std::string, size_t> first_lines_;
};
// NOLINTEND(bugprone-derived-method-shadowing-base-method)

std::string syntax_complaint(rapidjson::ParseErrorCode code, std::string_view rest) {
  const bool at_control = !rest.empty() && static_cast<uint8_t>(rest[0]) < ' ';
  if (at_control && (code == rapidjson::kParseErrorStringEscapeInvalid ||
                     code == rapidjson::kParseErrorStringInvalidEncoding)) {
    return "a string lacks its closing quote, or holds a tab or a control";
  }
  if (code == rapidjson::kParseErrorStringInvalidEncoding) {
    return "a string is not valid UTF-8; save the file as UTF-8";
  }
  if (rest.starts_with("'") || rest.starts_with("“") || rest.starts_with("”")) {
    return "names and strings go in straight double quotes";
  }
  if (rest.starts_with("\u00a0")) return "a no-break space; use a plain one";
  if (rest.starts_with("#")) return "a comment starts with //, not #";
  if (rest.starts_with("`")) return "remove the Markdown fence around the JSON";
  if (code == rapidjson::kParseErrorValueInvalid) {
    return "expected a string in double quotes, a number, true or false";
  }
  return rapidjson::GetParseError_En(code);
}

}  // namespace

Result<std::vector<ConfigEntry>> parse_config(std::string_view bytes) {
  if (bytes.size() > kMaxConfigBytes) {
    return Error(Errc::too_large, fmt::format("larger than {} MiB", kMaxConfigBytes / kMiB));
  }
  TRY_ASSIGN(const std::string utf8, config_as_utf8(bytes));
  const std::string text = with_line_feeds(utf8);
  const std::string_view view = text;
  if (const size_t nul = view.find('\0'); nul != std::string_view::npos) {
    return config_error(view.substr(0, nul), "a NUL byte; this is not a text file");
  }

  constexpr unsigned kFlags = rapidjson::kParseCommentsFlag | rapidjson::kParseTrailingCommasFlag |
                              rapidjson::kParseNumbersAsStringsFlag |
                              rapidjson::kParseValidateEncodingFlag;
  rapidjson::MemoryStream input(text.data(), text.size());
  EntryCollector collector(input);
  const rapidjson::ParseResult parsed = rapidjson::Reader().Parse<kFlags>(input, collector);
  if (!parsed.IsError()) return std::move(collector.entries);

  const std::string_view before = view.substr(0, parsed.Offset());
  if (!collector.complaint.empty()) return config_error(before, collector.complaint);
  return config_error(before, syntax_complaint(parsed.Code(), view.substr(before.size())));
}

Result<std::vector<ConfigEntry>> read_config_file(const std::string& path) {
  const UniqueFd file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file.valid()) return Error::from_errno(errno, "cannot open it");

  // It may be a pipe, so read until the limit is passed instead of asking for the size.
  std::string bytes(kMaxConfigBytes + 1, '\0');
  size_t filled = 0;
  while (filled < bytes.size()) {
    const ssize_t count = ::read(file.get(), &bytes[filled], bytes.size() - filled);
    if (count == 0) break;
    if (count < 0 && errno != EINTR) return Error::from_errno(errno, "cannot read it");
    if (count > 0) filled += count;
  }
  bytes.resize(filled);
  return parse_config(bytes);
}

}  // namespace mostfs
