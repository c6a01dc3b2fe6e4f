#include <fmt/core.h>

#include <filesystem>

#include "extent/runtime/log.h"
#include "fs/cli/commands/command.h"
#include "fs/cli/tree_walk.h"
#include "fs/cli/views/status_text.h"
#include "fs/cli/watch.h"

namespace mostfs {
namespace {

struct FaultyFile {
  std::string faults;
  bool is_named = false;
};
using FaultyFiles = std::map<ino_t, FaultyFile>;

std::string faults_text(const Json& file) {
  const uint64_t differing = file["differing"].count();
  const std::pair<uint64_t, const char*> kinds[] = {
      {file["lost"].count(), "unreadable"},
      {differing, "with copies that differ"},
      {file["bad_copies"].count() - differing, "with one unreadable copy"}};
  std::string text;
  for (const auto& [blocks, kind] : kinds) {
    if (blocks == 0) continue;
    text += fmt::format("{}{} block{} {}", text.empty() ? "" : ", ", blocks, blocks == 1 ? "" : "s",
                        kind);
  }
  return text;
}

Result<FaultyFiles> fetch_faulty_files(const std::string& path) {
  for (FaultyFiles files;;) {
    ControlRequest request{"faults"};
    request.arguments.add("after", std::to_string(files.empty() ? 0 : files.rbegin()->first));
    TRY_ASSIGN(const Json reply, ask_daemon(path, request));
    if (reply["files"].children().empty()) return files;
    for (const Json& file : reply["files"].children())
      files[file["inode"].count()] = {faults_text(file)};
  }
}

std::string top_of_mount(const std::string& path) {
  const auto device_of = [](const std::filesystem::path& each) {
    struct stat attributes = {};
    return ::stat(each.c_str(), &attributes) == 0 ? std::optional(attributes.st_dev) : std::nullopt;
  };
  std::error_code error;
  std::filesystem::path top = std::filesystem::canonical(path, error);
  while (top.has_relative_path() && device_of(top.parent_path()) == device_of(top))
    top = top.parent_path();
  return top;
}

// A file does not know its names, so they are found by walking the volume.
Status name_faulty_files(const std::string& path) {
  TRY_ASSIGN(FaultyFiles files, fetch_faulty_files(path));
  if (files.empty()) return success();
  const auto visit = [&](const WalkedFile& file) {
    const auto found = files.find(file.attributes.st_ino);
    if (found == files.end()) return success();
    found->second.is_named = true;
    return print_output(fmt::format("{}: {}\n", printable(file.path), found->second.faults));
  };
  walk_files(top_of_mount(path), visit,
             [](const Error& error) { log(Severity::error, error.message()); });
  for (const auto& [inode, file] : files) {
    if (!file.is_named) TRY(print_output(fmt::format("inode {}: {}\n", inode, file.faults)));
  }
  return success();
}

Status run_scrub(const Invocation& invocation) {
  const std::string& path = invocation.operands[0];
  if (invocation.flags.contains("--cancel")) return cancel_job(path, "scrub");
  TRY_ASSIGN(const StatusReport before, ask_for_status(path));
  uint64_t number = before.volume.job.number;
  if (before.volume.job.name != "scrub" || before.volume.job.state != kJobRunning) {
    TRY_ASSIGN(const Json started, ask_daemon(path, {"scrub"}));
    number = started["number"].count();
  }
  if (invocation.flags.contains("--background")) return success();

  const Result<JobStatus> job = follow_job(path, number);
  const Status named = name_faulty_files(path);
  TRY(job);
  TRY(named);
  if (job->unrepaired > 0) return Error(Errc::io, job_text(*job));
  return print_output(job_text(*job) + (job->repaired == 0 ? "; no faults\n" : "\n"));
}

}  // namespace

Command scrub_command() {
  return {
      .name = "scrub",
      .summary = "Read and verify everything, and repair what has a good copy",
      .operands = {volume_operand()},
      .flags = {background_flag(), cancel_flag()},
      .details =
          "It names the affected files, and fails if a fault remains. If a scrub is under way,\n"
          "it follows that one. Interrupting the command leaves the scrub running.\n\n"
          "Examples:\n"
          "  mostfs scrub /mnt\n"
          "  mostfs scrub /mnt --cancel",
      .run = run_scrub};
}

}  // namespace mostfs
