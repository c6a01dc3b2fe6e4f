#include "tests/everyday/trace.h"

#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <fstream>
#include <map>

#include "extent/runtime/log.h"
#include "fs/options/quantities.h"

namespace mostfs::testing {
namespace {

constexpr size_t kMaxTraceLineBytes = 1000;
constexpr size_t kMaxTraceRequests = 50'000'000;
constexpr uint64_t kMaxTracedBytes = kGiB;
constexpr uint64_t kMaxTraceFileBytes = 1024 * kGiB;
constexpr double kMaxTraceSeconds = 366 * 86'400;

template <class... Values>
Error trace_error(fmt::format_string<Values...> format, Values&&... values) {
  return {Errc::invalid, printable(fmt::format(format, std::forward<Values>(values)...))};
}

// Stops early in a line that is too long.
std::string next_trace_line(std::istream& text) {
  std::string line;
  for (char letter = 0; line.size() <= kMaxTraceLineBytes && text.get(letter);) {
    if (letter == '\r' && text.peek() == '\n') text.ignore();
    if (letter == '\r' || letter == '\n') break;
    line += letter;
  }
  return line;
}

std::vector<std::string> trace_fields(std::string_view line) {
  char separator = ',';
  for (const char other : {'\t', ';'}) {
    if (line.find(other) != std::string_view::npos) separator = other;
  }
  std::vector<std::string> fields;
  for (size_t start = 0; start <= line.size();) {
    const size_t end = std::min(line.find(separator, start), line.size());
    std::string_view field = without_outer_spaces(line.substr(start, end - start));
    if (field.size() >= 2 && field.starts_with('"') && field.ends_with('"')) {
      field = field.substr(1, field.size() - 2);
    }
    fields.emplace_back(field);
    start = end + 1;
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

template <class Number>
std::optional<Number> traced_number(std::string_view field) {
  Number number{};
  const auto [rest, problem] = std::from_chars(field.begin(), field.end(), number);
  if (problem != std::errc() || rest != field.end()) return std::nullopt;
  return number;
}

Result<Direction> traced_direction(std::string_view field) {
  const std::string word = lower_case(field);
  if (word == "r" || word == "read") return Direction::read;
  if (word == "w" || word == "write") return Direction::write;
  return trace_error("the second field is '{}', and must be R or W", field);
}

class TraceBuilder {
 public:
  Status add_line(std::string_view line);
  Result<Trace> finish();

 private:
  Status add_request(const std::vector<std::string>& fields);
  Result<Duration> time_of(std::string_view field);

  std::vector<TracedRequest> requests_;
  std::map<uint64_t, uint64_t> windows_;  // From a window's number to its offset in the file.
  double first_seconds_ = 0;
  double last_seconds_ = 0;
};

Status TraceBuilder::add_line(std::string_view line) {
  if (line.find('\0') != std::string_view::npos) {
    return trace_error("it has zero bytes; unpack the file, or save it as UTF-8 text");
  }
  if (line.size() > kMaxTraceLineBytes) {
    return trace_error("it is longer than {} bytes; put one request on each line",
                       kMaxTraceLineBytes);
  }
  if (line.starts_with("\xef\xbb\xbf")) line.remove_prefix(3);
  const std::vector<std::string> fields = trace_fields(line);
  if (fields.empty() || line.starts_with("# ")) return success();
  if (fields.size() != 4) {
    return trace_error(
        "'{}' is not four fields with commas between them: seconds,R|W,offset,length", line);
  }
  const bool is_header = lower_case(fields[0]) == "seconds" && lower_case(fields[2]) == "offset" &&
                         lower_case(fields[3]) == "length";
  return is_header ? success() : add_request(fields);
}

Status TraceBuilder::add_request(const std::vector<std::string>& fields) {
  TRY_ASSIGN(const Duration time, time_of(fields[0]));
  TRY_ASSIGN(const Direction direction, traced_direction(fields[1]));
  const auto offset = traced_number<uint64_t>(fields[2]);
  if (!offset || *offset > INT64_MAX) {
    return trace_error("the offset '{}' is not a whole number of bytes below 2^63", fields[2]);
  }
  const auto bytes = traced_number<uint64_t>(fields[3]);
  if (!bytes || *bytes == 0 || *bytes > kMaxTracedBytes) {
    return trace_error("the length '{}' is not a whole number of bytes from 1 to {}", fields[3],
                       kMaxTracedBytes);
  }
  requests_.push_back({time, direction, *offset, *bytes});
  for (uint64_t window = *offset / kExtentBytes; window * kExtentBytes < *offset + *bytes;
       ++window) {
    windows_.try_emplace(window);
  }
  if (requests_.size() > kMaxTraceRequests || windows_.size() * kExtentBytes > kMaxTraceFileBytes) {
    return trace_error("the trace passes {} requests or {} of windows; cut it before this line",
                       kMaxTraceRequests, rounded_size(kMaxTraceFileBytes));
  }
  return success();
}

Result<Duration> TraceBuilder::time_of(std::string_view field) {
  const auto seconds = traced_number<double>(field);
  if (!seconds || !std::isfinite(*seconds) || *seconds < 0) {
    return trace_error("the time '{}' is not a number of seconds, such as 1.25", field);
  }
  if (requests_.empty()) first_seconds_ = *seconds;
  if (*seconds < last_seconds_) {
    return trace_error("the time {} is before {}, which is above it; sort the trace by time", field,
                       last_seconds_);
  }
  if (*seconds - first_seconds_ > kMaxTraceSeconds) {
    return trace_error("the time {} is over a year after the first; give times in seconds", field);
  }
  last_seconds_ = *seconds;
  return Duration{std::llround((*seconds - first_seconds_) * 1e9)};
}

Result<Trace> TraceBuilder::finish() {
  if (requests_.empty()) return trace_error("it has no line of the form seconds,R|W,offset,length");
  uint64_t file_bytes = 0;
  for (auto& [window, start] : windows_)
    start = std::exchange(file_bytes, file_bytes + kExtentBytes);
  for (TracedRequest& request : requests_) {
    request.offset = windows_[request.offset / kExtentBytes] + request.offset % kExtentBytes;
  }
  return Trace{std::move(requests_), file_bytes};
}

}  // namespace

Result<Trace> parse_trace(std::istream& text) {
  TraceBuilder builder;
  for (size_t number = 1; text.good(); ++number) {
    const Status added = builder.add_line(next_trace_line(text));
    if (!added.ok()) return added.error().within(fmt::format("line {}", number));
  }
  if (text.bad()) return Error::from_errno(errno, "cannot read it");
  return builder.finish();
}

Result<Trace> read_trace(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) return Error::from_errno(errno, "cannot open the trace " + printable(path));
  Result<Trace> trace = parse_trace(file);
  if (!trace.ok()) return trace.error().within(printable(path));
  return trace;
}

}  // namespace mostfs::testing
