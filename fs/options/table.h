// The one definition of every option, which serves `-o`, JSON, `mostfs set` and --help.
#pragma once

#include <string_view>
#include <vector>

#include "fs/options/value_types.h"

namespace mostfs {

enum class Changes { at_mount, live };

struct OptionRow {
  std::string_view name;
  Changes changes;
  ValueType type;  // The default is the initial value of the member that it is bound to.
  std::string_view help;
};

// A word of mount(8) that stands for `option=value`.
struct Shorthand {
  std::string_view word;
  std::string_view option;
  std::string_view value;
};

const std::vector<OptionRow>& option_table();
const std::vector<Shorthand>& option_shorthands();

// Returns the options that are accepted and have no effect. A final '*' stands for any ending.
const std::vector<std::string_view>& ignored_options();

// Returns null if there is no such option.
const OptionRow* find_option(std::string_view name);

}  // namespace mostfs
