// What `mostfs metrics` prints: version 0.0.4 of the Prometheus text format.
#pragma once

#include <string>

#include "fs/control/reports.h"

namespace mostfs {

std::string prometheus_text(const StatusReport& report);

}  // namespace mostfs
