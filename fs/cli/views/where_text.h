// What `mostfs where` prints.
#pragma once

#include <string>
#include <vector>

#include "fs/control/json.h"
#include "fs/volume_status.h"

namespace mostfs {

struct WhereRow {
  std::string path;
  uint64_t files = 0;
  Whereabouts bytes;

  void add_file(const Whereabouts& file);
};

struct WhereTable {
  std::vector<WhereRow> rows;
  WhereRow total{"total"};
};

std::string where_text(const WhereTable& table);
Json to_json(const WhereTable& table);

}  // namespace mostfs
