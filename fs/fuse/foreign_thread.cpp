#include "fs/fuse/foreign_thread.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <csignal>
#include <fstream>
#include <iterator>
#include <map>
#include <sstream>

namespace mostfs {
namespace {

constexpr const char* kOurProcDirectory = "/proc/self";

// PIDFD_THREAD of Linux 6.9, which is newer than some of the headers that we build against.
constexpr int kPidfdOfThread = O_EXCL;

// The lines of the form "Name: value" in a file of /proc.
using ProcFields = std::map<std::string, std::string>;

Result<ProcFields> read_proc_fields(const std::string& path) {
  std::ifstream file(path);
  if (!file) return Error::from_errno(errno, path);
  ProcFields fields;
  for (std::string name, value; std::getline(file, name, ':') && std::getline(file, value);) {
    fields.emplace(name, value);
  }
  if (file.bad()) return Error::from_errno(errno, path);
  return fields;
}

Result<ProcFields> describe_descriptor(const std::string& directory, int descriptor) {
  return read_proc_fields(fmt::format("{}/fdinfo/{}", directory, descriptor));
}

template <class Number>
std::vector<Number> numbers_in(const std::string& text,
                               std::ios_base& (*base)(std::ios_base&) = std::dec) {
  std::istringstream words(text);
  words >> base;
  return {std::istream_iterator<Number>(words), std::istream_iterator<Number>()};
}

// Returns the text before the first `end`, or nothing if the file cannot be read.
std::string read_proc_text(const std::string& path, char end) {
  std::ifstream file(path);
  std::string text;
  std::getline(file, text, end);
  return text;
}

bool reads_like_ours(const std::string& directory, const std::string& name, char end) {
  const std::string theirs = read_proc_text(directory + name, end);
  return !theirs.empty() && theirs == read_proc_text(kOurProcDirectory + name, end);
}

// A /proc that was mounted in an outer PID namespace has other numbers for threads than we have.
Result<pid_t> number_in_proc(pid_t id) {
  TRY_ASSIGN(ProcFields ours, read_proc_fields(std::string(kOurProcDirectory) + "/status"));
  if (numbers_in<pid_t>(ours["NSpid"]).size() <= 1) return id;

  auto fd = ::syscall(SYS_pidfd_open, id, 0);
  if (fd < 0) fd = ::syscall(SYS_pidfd_open, id, kPidfdOfThread);
  if (fd < 0) return Error::from_errno(errno, "the daemon's /proc is of another PID namespace");
  const UniqueFd handle(static_cast<int>(fd));
  TRY_ASSIGN(ProcFields fields, describe_descriptor(kOurProcDirectory, handle.get()));
  const std::vector<pid_t> numbers = numbers_in<pid_t>(fields["Pid"]);
  if (numbers.empty()) return Error(Errc::not_found, "the daemon's /proc does not list you");
  return numbers.front();
}

// The fields are numbered as in proc(5). The second is the program's name, which may hold anything.
ThreadFate fate_in_stat(const std::string& text) {
  constexpr size_t kState = 3;
  constexpr size_t kFlags = 9;
  constexpr size_t kThreads = 20;
  constexpr size_t kPendingSignals = 31;
  // These are PF_EXITING and PF_SIGNALED. A thread that is dumping core has only the second.
  constexpr uint64_t kExitingBySignal = 0x4 | 0x400;

  std::istringstream words(text.substr(text.rfind(')') + 1));
  const std::vector<std::string> fields(std::istream_iterator<std::string>(words), {});
  if (fields.size() <= kPendingSignals - kState) return ThreadFate::running;
  const auto number = [&](size_t field) {
    return std::strtoull(fields[field - kState].c_str(), nullptr, 10);
  };
  // The first thread of a process is a zombie while the others are still ending.
  if (fields.front() == "Z" && number(kThreads) <= 1) return ThreadFate::ended;
  if ((number(kFlags) & kExitingBySignal) == kExitingBySignal) return ThreadFate::exiting;
  // The kernel turns any signal that ends a process into a SIGKILL for each of its threads.
  const bool is_killed = (number(kPendingSignals) >> (SIGKILL - 1) & 1) != 0;
  return is_killed ? ThreadFate::killed : ThreadFate::running;
}

}  // namespace

Result<ForeignThread> ForeignThread::find(pid_t id) {
  if (id == 0) return Error(Errc::not_found, "you are outside the daemon's PID namespace");
  TRY_ASSIGN(const pid_t number, number_in_proc(id));
  return ForeignThread(fmt::format("/proc/{}", number));
}

ThreadFate ForeignThread::fate_of(pid_t id) {
  if (id != 0 && ::getsid(id) < 0 && errno == ESRCH) return ThreadFate::ended;
  const Result<ForeignThread> thread = find(id);
  if (!thread.ok()) return ThreadFate::running;
  return fate_in_stat(read_proc_text(thread->directory_ + "/stat", '\0'));
}

Result<ThreadCredentials> ForeignThread::credentials() const {
  TRY_ASSIGN(ProcFields status, read_proc_fields(directory_ + "/status"));
  const auto users = numbers_in<uid_t>(status["Uid"]);  // Real, effective, saved and file system.
  const auto capabilities = numbers_in<uint64_t>(status["CapEff"], std::hex);
  if (users.size() != 4 || capabilities.size() != 1) {
    return Error(Errc::invalid, directory_ + "/status cannot be understood");
  }
  return ThreadCredentials{users.back(), numbers_in<gid_t>(status["Groups"]), capabilities.front()};
}

// The kernel hides the namespace of a thread that has more rights than we have. Then we go by what
// anybody may read, which only somebody who can become any of our users could imitate.
bool ForeignThread::shares_our_user_namespace() const {
  struct stat ours{};
  struct stat theirs{};
  if (::stat("/proc/self/ns/user", &ours) != 0) return errno == ENOENT;  // The kernel has only one.
  if (::stat((directory_ + "/ns/user").c_str(), &theirs) == 0) {
    return theirs.st_dev == ours.st_dev && theirs.st_ino == ours.st_ino;
  }
  return reads_like_ours(directory_, "/uid_map", '\0') && shares_our_paths();
}

// The first line of mountinfo has the number of a mount, which no other namespace has, and its path
// as seen from the root directory of the thread.
bool ForeignThread::shares_our_paths() const {
  return reads_like_ours(directory_, "/mountinfo", '\n');
}

Result<UniqueFd> ForeignThread::writable_file(int descriptor) const {
  const std::string link = fmt::format("{}/fd/{}", directory_, descriptor);
  UniqueFd file(::open(link.c_str(), O_PATH | O_CLOEXEC));
  if (!file.valid()) return Error::from_errno(errno, link);
  TRY_ASSIGN(ProcFields ours, describe_descriptor(kOurProcDirectory, file.get()));
  TRY_ASSIGN(ProcFields theirs, describe_descriptor(directory_, descriptor));

  // Another thread may have given the number to another file since we followed the link.
  const bool is_same = theirs["mnt_id"] == ours["mnt_id"] && theirs["ino"] == ours["ino"];
  const std::vector<int> flags = numbers_in<int>(theirs["flags"], std::oct);
  if (!is_same || flags.empty() || (flags.front() & (O_ACCMODE | O_APPEND)) != O_RDWR) {
    return Error(Errc::not_permitted, "it is not open for reading and writing");
  }
  return file;
}

}  // namespace mostfs
