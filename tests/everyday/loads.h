// The loads of the benchmark. Each makes a volume of its own, so they run in any order.
#pragma once

#include <functional>

#include "tests/everyday/bench.h"
#include "tests/everyday/trace.h"

namespace mostfs::testing {

struct EverydayLoad {
  std::string name;  // "kind/variant", or only the kind.
  std::string summary;
  std::function<Report(const Conditions&)> run;
};

using EverydayLoads = std::vector<EverydayLoad>;

// Each of these has a file of its own.
EverydayLoads pass_loads();
EverydayLoads random_read_loads();
EverydayLoads synced_write_loads();
EverydayLoads idle_loads();
EverydayLoads space_loads();
EverydayLoads day_loads();
EverydayLoad replay_load(const std::string& name, Trace trace);

// All but the replay of a trace.
EverydayLoads built_in_loads();

// The built-in load of that name, or those whose names go on from it with a slash.
Result<EverydayLoads> loads_named(const std::string& name);

}  // namespace mostfs::testing
