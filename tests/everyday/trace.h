// A block trace: one request on each line, as `seconds,R|W,offset,length`, in bytes.
#pragma once

#include <istream>
#include <vector>

#include "extent/device/load_meter.h"
#include "extent/runtime/clock.h"
#include "extent/runtime/result.h"

namespace mostfs::testing {

struct TracedRequest {
  Duration time{};  // Since the first request.
  Direction direction = Direction::read;
  uint64_t offset = 0;
  uint64_t bytes = 0;

  bool operator==(const TracedRequest&) const = default;
};

// The 2 MiB windows that the trace touches are laid end to end in one file, in their order, and the
// offsets are in that file.
struct Trace {
  std::vector<TracedRequest> requests;  // At least one, in the order of time.
  uint64_t file_bytes = 0;
};

// Takes any line ends, blank lines, lines that begin with "# ", a header of the four names,
// semicolons or tabs for commas, and spaces or quotes around a field. An error names the line and
// the cause.
Result<Trace> parse_trace(std::istream& text);

Result<Trace> read_trace(const std::string& path);

}  // namespace mostfs::testing
