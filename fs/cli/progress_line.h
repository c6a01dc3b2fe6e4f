// Shows the progress of a command that takes long.
#pragma once

#include <string_view>

#include "extent/runtime/clock.h"

namespace mostfs {

// It writes to standard error. On a terminal it redraws one line, and otherwise it prints a new
// line now and then.
class ProgressLine {
 public:
  ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ~ProgressLine() { clear(); }

  void show(std::string_view text);

  // Call this before printing anything else.
  void clear();

 private:
  bool on_terminal_;
  bool drawn_ = false;
  TimePoint due_;
};

}  // namespace mostfs
