// What `mostfs hot` prints.
#pragma once

#include <string>
#include <vector>

#include "fs/control/json.h"
#include "fs/volume_status.h"

namespace mostfs {

struct HotRow {
  std::string path;
  FileHeat heat;
  Whereabouts bytes;
  std::string pin;
};

std::string hot_text(const std::vector<HotRow>& rows);
Json hot_json(const std::vector<HotRow>& rows);

}  // namespace mostfs
