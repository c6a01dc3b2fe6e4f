#include "tests/property/property.h"

#include <gtest/gtest-spi.h>
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cstdlib>

namespace mostfs::testing {

void for_all_histories(void (*property)(const History&)) {
  ::setenv("RC_PARAMS", "seed=1 max_success=60 max_size=150", 0);
  const auto steps = rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<Step>());
  const bool holds = rc::check([&] {
    const History history = *rc::gen::container<History>(steps);
    ::testing::TestPartResultArray failures;
    {
      const ::testing::ScopedFakeTestPartResultReporter collector(&failures);
      property(history);
    }
    if (failures.size() > 0) RC_FAIL(::testing::PrintToString(failures.GetTestPartResult(0)));
  });
  EXPECT_TRUE(holds);
}

}  // namespace mostfs::testing
