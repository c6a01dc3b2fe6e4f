#include "tests/everyday/loads.h"

#include "extent/runtime/log.h"

namespace mostfs::testing {

EverydayLoads built_in_loads() {
  EverydayLoads all;
  for (const auto kind :
       {pass_loads, random_read_loads, synced_write_loads, idle_loads, space_loads, day_loads}) {
    for (EverydayLoad& load : kind()) all.push_back(std::move(load));
  }
  return all;
}

Result<EverydayLoads> loads_named(const std::string& name) {
  EverydayLoads loads = built_in_loads();
  std::erase_if(loads, [&](const EverydayLoad& load) {
    return load.name != name && !load.name.starts_with(name + "/");
  });
  if (loads.empty()) {
    return Error(Errc::invalid, "no load is named '" + printable(name) +
                                    "'; --list shows them, and a trace needs --trace");
  }
  return loads;
}

}  // namespace mostfs::testing
