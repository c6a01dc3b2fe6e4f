// What `mostfs where` prints.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "fs/control/json.h"
#include "fs/maintenance/pin_names.h"
#include "fs/volume_status.h"

namespace mostfs {

struct WhereRow {
  std::string path;
  uint64_t files = 0;
  Whereabouts bytes;
  std::set<Pin> pins;  // Those of the files, and of the directory that the row stands for.
  PerTier<uint64_t> pinned_bytes;  // The data that is pinned to each device, wherever it is.

  void add_file(const Whereabouts& file, Pin pin);
};

struct WhereTable {
  std::vector<WhereRow> rows;
  WhereRow total{"total"};
};

std::string where_text(const WhereTable& table);
Json to_json(const WhereTable& table);

}  // namespace mostfs
