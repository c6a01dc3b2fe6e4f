#include "tests/mount/harness/process.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <csignal>
#include <cstdlib>
#include <stdexcept>
#include <system_error>
#include <thread>

#include "tests/mount/harness/files.h"

namespace mostfs::testing {
namespace {

// An emulated machine needs many times as long for everything, and says so in the environment.
Duration stretched(Duration timeout) {
  const char* const factor = std::getenv("MOSTFS_SLOWNESS");
  return factor != nullptr ? timeout * std::stoi(factor) : timeout;
}

using namespace std::chrono_literals;

// A file, unlike a pipe, never makes the child wait for a reader.
UniqueFd capture_file() {
  UniqueFd file(checked(::memfd_create("output", MFD_CLOEXEC), "memfd_create"));
  checked(::fcntl(file.get(), F_SETFL, O_APPEND), "fcntl");
  return file;
}

std::string captured(const UniqueFd& file) {
  return read_file(fmt::format("/proc/self/fd/{}", file.get()));
}

[[noreturn]] void become(char* const* words, int output, int errors) {
  ::setpgid(0, 0);
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  ::dup2(::open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  ::dup2(output, STDOUT_FILENO);
  ::dup2(errors, STDERR_FILENO);
  ::execvp(words[0], words);
  ::perror(words[0]);
  ::_exit(127);
}

}  // namespace

Process::Process(const Command& command) : output_(capture_file()), errors_(capture_file()) {
  std::vector<char*> words;
  for (const std::string& word : command) {
    command_line_ += (words.empty() ? "" : " ") + word;
    words.push_back(const_cast<char*>(word.c_str()));
  }
  words.push_back(nullptr);

  id_ = checked(::fork(), "fork");
  if (id_ == 0) become(words.data(), output_.get(), errors_.get());
  ::setpgid(id_, id_);
  handle_ = UniqueFd(checked(static_cast<int>(::syscall(SYS_pidfd_open, id_, 0)), "pidfd_open"));
}

// A child that waits for a hung mount cannot die until that mount's daemon does, which comes later
// in the clean-up.
Process::~Process() {
  signal(SIGKILL);
  if (ended_within(5s)) ::waitpid(id_, nullptr, 0);
}

// Leaves the child unreaped, so that nobody else can get its id while we may still signal it.
bool Process::ended_within(Duration time) {
  if (exit_code_) return true;
  pollfd ended = {handle_.get(), POLLIN, 0};
  if (TEMP_FAILURE_RETRY(::poll(&ended, 1, static_cast<int>(time / 1ms))) <= 0) return false;
  siginfo_t how = {};
  ::waitid(P_PID, id_, &how, WEXITED | WNOWAIT);
  exit_code_ = how.si_code == CLD_EXITED ? how.si_status : 128 + how.si_status;
  return true;
}

void Process::signal(int number) const {
  ::kill(-id_, number);
}

Outcome Process::wait(Duration timeout) {
  if (!ended_within(stretched(timeout))) throw std::runtime_error("timed out: " + report());
  return {*exit_code_, captured(output_), captured(errors_)};
}

std::string Process::report() const {
  const std::string state = exit_code_ ? fmt::format("exit code {}", *exit_code_) : "running";
  return fmt::format("{} ({})\n{}{}", command_line_, state, captured(output_), captured(errors_));
}

Outcome attempt(const Command& command, Duration timeout) {
  return Process(command).wait(timeout);
}

std::string run(const Command& command, Duration timeout) {
  Process process(command);
  Outcome outcome = process.wait(timeout);
  if (outcome.exit_code != 0) throw std::runtime_error(process.report());
  return std::move(outcome.output);
}

Command script(const std::string& directory, const std::string& text) {
  return {"env", "-C", directory, "bash", "-euo", "pipefail", "-c", text};
}

void wait_until(std::string_view what, const std::function<bool()>& condition, Duration timeout) {
  const auto deadline = std::chrono::steady_clock::now() + stretched(timeout);
  for (Duration pause = 2ms; !condition(); pause = std::min<Duration>(pause * 2, 200ms)) {
    if (std::chrono::steady_clock::now() > deadline) {
      throw std::runtime_error(fmt::format("timed out waiting until {}", what));
    }
    std::this_thread::sleep_for(pause);
  }
}

int checked(int result, std::string_view what) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), std::string(what));
  return result;
}

}  // namespace mostfs::testing
