// A full-screen view on standard output, with keys from standard input.
#pragma once

#include <termios.h>

#include <csignal>
#include <optional>
#include <string>
#include <vector>

#include "extent/runtime/clock.h"
#include "extent/runtime/unique_fd.h"

namespace mostfs {

struct Screen {
  size_t columns = 80;
  size_t rows = 24;
  bool unicode = true;
};

// Takes over the terminal, and the signals that would leave it in disorder, for as long as it
// lives. The process must have one thread.
class Terminal {
 public:
  enum class Event { deadline, redraw, quit };

  // Whether standard output is a terminal that can do this.
  static bool available();

  Terminal();
  Terminal(const Terminal&) = delete;
  Terminal& operator=(const Terminal&) = delete;
  ~Terminal();

  Screen screen() const;

  // What does not fit in a row is cut off.
  void draw(const std::vector<std::string>& lines);

  Event wait_until(TimePoint deadline);

 private:
  void take_over();
  void hand_back();
  Event on_signal();
  Event on_keys();

  bool unicode_;
  sigset_t earlier_mask_{};
  UniqueFd signals_;
  std::optional<termios> earlier_modes_;  // None if standard input is not a terminal.
};

}  // namespace mostfs
