#include "fs/daemon/run_program.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>

#include "extent/runtime/unique_fd.h"

namespace mostfs {
namespace {

Result<pid_t> spawn_program(const std::vector<std::string>& arguments, const std::string& setting,
                            int output_fd) {
  std::vector<char*> argv;
  argv.reserve(arguments.size() + 1);
  for (const std::string& argument : arguments) argv.push_back(const_cast<char*>(argument.c_str()));
  argv.push_back(nullptr);

  std::vector<char*> environment;
  if (!setting.empty()) environment.push_back(const_cast<char*>(setting.c_str()));
  for (char** entry = environ; *entry != nullptr; ++entry) environment.push_back(*entry);
  environment.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_adddup2(&actions, output_fd, STDOUT_FILENO);
  ::posix_spawn_file_actions_adddup2(&actions, output_fd, STDERR_FILENO);
  pid_t child = 0;
  const int failure =
      ::posix_spawnp(&child, argv[0], &actions, nullptr, argv.data(), environment.data());
  ::posix_spawn_file_actions_destroy(&actions);
  if (failure != 0) return Error::from_errno(failure, "cannot run " + arguments[0]);
  return child;
}

std::string read_as_one_line(int fd) {
  std::string text;
  std::array<char, 256> piece{};
  for (ssize_t length = 0; (length = ::read(fd, piece.data(), piece.size())) > 0;) {
    text.append(piece.data(), static_cast<size_t>(length));
  }
  while (text.ends_with('\n')) text.pop_back();
  std::ranges::replace(text, '\n', ' ');
  return text;
}

}  // namespace

Status run_program(const std::vector<std::string>& arguments, const std::string& setting) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) return Error::from_errno(errno, "pipe");
  const UniqueFd output(ends[0]);
  const Result<pid_t> child = spawn_program(arguments, setting, ends[1]);
  ::close(ends[1]);
  if (!child.ok()) return child.error();

  const std::string printed = read_as_one_line(output.get());
  int status = 0;
  if (TEMP_FAILURE_RETRY(::waitpid(*child, &status, 0)) < 0) {
    return Error::from_errno(errno, arguments[0]);
  }
  if (status == 0) return success();
  return Error(Errc::io, printed.empty() ? arguments[0] + " failed" : printed);
}

}  // namespace mostfs
