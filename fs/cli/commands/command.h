// The commands of the `mostfs` program. Each is one file here that describes and runs it, and is
// listed in main.cpp.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "extent/runtime/result.h"

namespace mostfs {

struct Invocation {
  std::vector<std::string> operands;  // They are in order, and none that is required is missing.
  std::map<std::string, std::string> flags;  // Those that were given, by name.
};

struct Command {
  struct Operand {
    enum class Count { one, one_or_more, any };

    std::string name;
    std::string help;
    Count count = Count::one;
  };
  struct Flag {
    std::string name;  // It includes the dashes, as in "--json".
    std::string help;
    std::string placeholder;  // Empty if it takes no value.
  };

  std::string name;
  std::string summary;
  std::vector<Operand> operands;
  std::vector<Flag> flags;
  std::string details;  // The end of --help, with examples.
  Status (*run)(const Invocation&);
};

inline Command::Operand volume_operand() {
  return {"DIR", "The mount point, or any directory or file on the volume"};
}
inline Command::Operand trees_operand() {
  return {"PATH", "Files or directories", Command::Operand::Count::one_or_more};
}
inline Command::Flag background_flag() {
  return {"--background", "Do not wait for the end; `mostfs status` shows how it goes"};
}
inline Command::Flag cancel_flag() {
  return {"--cancel", "Stop the one that is under way"};
}
inline Command::Flag json_flag() {
  return {"--json", "Print JSON"};
}

// Writes to standard output, and flushes it.
Status print_output(std::string_view text);

Command demote_command();
Command erase_command();
Command grow_command();
Command hot_command();
Command identify_command();
Command inspect_command();
Command metrics_command();
Command missing_command();
Command pin_command();
Command profile_command();
Command promote_command();
Command replace_command();
Command scrub_command();
Command set_command();
Command status_command();
Command sync_command();
Command tenant_command();
Command top_command();
Command where_command();

}  // namespace mostfs
