#pragma once

#include <string>

#include "fs/control/reports.h"

namespace mostfs {

// Returns a table with a row for each tenant, or an empty string if there is none.
std::string tenant_table(const StatusReport& report);

}  // namespace mostfs
