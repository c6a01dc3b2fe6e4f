#pragma once

#include <string>
#include <vector>

#include "extent/runtime/result.h"

namespace mostfs {

// Runs a program from PATH, with `setting` ("NAME=value") added to its environment, and waits for
// it. If it fails, what it printed is the error.
Status run_program(const std::vector<std::string>& arguments, const std::string& setting = {});

}  // namespace mostfs
