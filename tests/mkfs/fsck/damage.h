// For each kind of problem, a way to give it to the sample volume.
#pragma once

#include "tests/fixture/raw_volume.h"

namespace mostfs::testing {

struct Damage {
  std::string name;
  Fault fault;
  void (*inflict)(RawVolume&);

  // The paths that are gone or different after the repair. Every other file is as it was.
  std::vector<std::string> casualties;

  // A path, and the new place where the repair leaves the same file.
  std::pair<std::string, std::string> rescue;
};

const std::vector<Damage>& all_damage();

}  // namespace mostfs::testing
