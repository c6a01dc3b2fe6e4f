#pragma once

#include <string>

#include "fs/control/reports.h"

namespace mostfs {

// A row for each tenant. Empty if there is none.
std::string tenant_table(const StatusReport& report);

}  // namespace mostfs
