// How long commands show that they are getting on.
#pragma once

#include <string_view>

#include "extent/runtime/clock.h"

namespace mostfs {

// On standard error: one line that is redrawn on a terminal, and otherwise a new one now and then.
class ProgressLine {
 public:
  ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ~ProgressLine() { clear(); }

  void show(std::string_view text);

  // Before anything else is printed.
  void clear();

 private:
  bool on_terminal_;
  bool drawn_ = false;
  TimePoint due_;
};

}  // namespace mostfs
