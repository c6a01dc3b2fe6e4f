#include "fs/cli/commands/command.h"

#include <cstdio>

namespace mostfs {

Status print_output(std::string_view text) {
  const bool written = std::fwrite(text.data(), 1, text.size(), stdout) == text.size();
  if (written && std::fflush(stdout) == 0) return success();
  return Error::from_errno(errno, "cannot write the output");
}

}  // namespace mostfs
