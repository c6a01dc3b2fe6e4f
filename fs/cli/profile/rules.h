// Which rules of the Optane SSD's "unwritten contract" hold for a surveyed device.
#pragma once

#include "fs/cli/profile/survey.h"

namespace mostfs::profiling {

enum class Verdict { holds, does_not_hold, undecided, not_tested };

std::string_view verdict_name(Verdict verdict);

struct Finding {
  std::string rule;
  Verdict verdict = Verdict::not_tested;
  std::string evidence;
};

// Returns a finding for each of the seven rules, in the contract's order.
std::vector<Finding> judge_rules(const Survey& survey);

}  // namespace mostfs::profiling
