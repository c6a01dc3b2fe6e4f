#pragma once

#include <gtest/gtest.h>

#include "mkfs/fsck/checker.h"
#include "tests/sim/sim_volume.h"

namespace mostfs::testing {

// Unmounts the volume, and says whether the checker finds nothing.
inline ::testing::AssertionResult is_clean(SimVolume& sim) {
  must(sim.unmount());
  const size_t problems = must(sim.run(check_volume(sim.scheduler(), sim.devices()))).size();
  if (problems == 0) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << "the checker finds " << problems << " problems";
}

template <class T>
std::optional<Errc> error_of(const Result<T>& result) {
  if (result.ok()) return std::nullopt;
  return result.error().code();
}

}  // namespace mostfs::testing
