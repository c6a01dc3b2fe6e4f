#pragma once

#include <cstdint>
#include <tuple>
#include <vector>

namespace mostfs::testing {

// One step of a generated history. Each test gives the three numbers their meaning.
using Step = std::tuple<uint8_t, uint16_t, uint16_t>;
using History = std::vector<Step>;

// Has RapidCheck generate histories, and shrink one that fails a GoogleTest assertion. The seed is
// fixed unless $RC_PARAMS says otherwise, as in "seed=7 max_success=10000".
void for_all_histories(void (*property)(const History&));

}  // namespace mostfs::testing
