// What a load has measured, and its text and JSON.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "extent/runtime/clock.h"
#include "fs/control/json.h"

namespace mostfs::testing {

// What mostfs, or the ideal LRU, made of the requests of one phase.
struct Service {
  uint64_t fast_reads = 0;  // Reads that did not need the capacity device at all.

  // These include the work in the background, up to the start of the next phase.
  uint64_t performance_written_bytes = 0;
  uint64_t capacity_requests = 0;
};

struct Phase {
  std::string name;
  uint64_t reads = 0;
  uint64_t writes = 0;
  Duration time{};  // From its start to the end of its last request.
  Service mostfs;
  Service lru;
};

// Something that only one kind of load measures. A count whose name ends in "_bytes" is a size.
struct Figure {
  std::string name;
  std::variant<uint64_t, std::string> value;
};

struct Report {
  std::vector<Phase> phases;
  std::vector<Figure> figures;
};

std::string report_text(const Report& report);

// Adds the members "phases" and "figures".
void add_report(Json& object, const Report& report);

}  // namespace mostfs::testing
