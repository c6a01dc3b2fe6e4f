// Child processes. Like the rest of the harness, these throw when they cannot do what was asked,
// which fails the test with the reason and unwinds through every clean-up.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "extent/runtime/clock.h"
#include "extent/runtime/unique_fd.h"

namespace mostfs::testing {

using Command = std::vector<std::string>;

// This is long enough for a busy machine. It catches hangs, and says nothing of speed.
constexpr Duration kPatience = std::chrono::seconds(90);

struct Outcome {
  int exit_code = 0;  // As in a shell: 128 + N after signal N.
  std::string output;
  std::string errors;
};

// Runs in a process group of its own, which is killed with the object. The child also dies with
// the thread that started it.
class Process {
 public:
  explicit Process(const Command& command);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  pid_t id() const { return id_; }
  bool running() { return !ended_within(Duration::zero()); }
  bool ended_within(Duration time);
  void signal(int number) const;

  Outcome wait(Duration timeout = kPatience);

  // The command, how it ended if it has, and all that it has printed.
  std::string report() const;

 private:
  std::string command_line_;
  UniqueFd output_;
  UniqueFd errors_;
  pid_t id_ = -1;
  UniqueFd handle_;
  std::optional<int> exit_code_;
};

// Runs a command that may fail.
Outcome attempt(const Command& command, Duration timeout = kPatience);

// Runs a command that must succeed, and returns its output.
std::string run(const Command& command, Duration timeout = kPatience);

// A command that runs a bash script in a directory, and stops at its first failure.
Command script(const std::string& directory, const std::string& text);

void wait_until(std::string_view what, const std::function<bool()>& condition,
                Duration timeout = kPatience);

// Passes on the result of a system call, unless it is negative.
int checked(int result, std::string_view what);

}  // namespace mostfs::testing
