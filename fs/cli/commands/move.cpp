// The commands `promote` and `demote`.
#include <fmt/core.h>

#include "fs/cli/commands/command.h"
#include "fs/cli/file_requests.h"
#include "fs/cli/progress_line.h"
#include "fs/options/quantities.h"

namespace mostfs {
namespace {

Status move_file(const WalkedFile& file, Tier tier, const std::function<void()>& stepped) {
  TRY_ASSIGN(const UniqueFd opened, open_written_back(file));
  uint64_t block = 0;
  do {
    ControlRequest request{"move"};
    request.arguments.add("to", std::string(name(tier))).add("block", std::to_string(block));
    TRY_ASSIGN(const Json reply, ask_daemon(opened, request));
    block = reply["block"].count();
    if (block != 0) stepped();
  } while (block != 0);
  return success();
}

// What comes last can push out what came first, so only a second look tells whether it all fits.
Status check_arrival(std::span<const std::string> roots, Tier tier) {
  uint64_t misplaced_bytes = 0;
  TRY(for_each_file(roots, "examined", [&](const WalkedFile& file) -> Status {
    TRY_ASSIGN(const Whereabouts bytes, locate_file(file));
    misplaced_bytes += tier == Tier::performance ? bytes.capacity_bytes : bytes.performance_bytes;
    return success();
  }));
  if (misplaced_bytes == 0) return success();
  return Error(
      Errc::no_space,
      fmt::format("{} did not stay on the {} device: it has too little room, or the data is in use",
                  rounded_size(misplaced_bytes), name(tier)));
}

template <Tier kTier>
Status run_move(const Invocation& invocation) {
  ProgressLine line;
  uint64_t files = 0;
  uint64_t bytes = 0;
  const Status moved = for_each_file(invocation.operands, "moved", [&](const WalkedFile& file) {
    ++files;
    Status status = move_file(file, kTier, [&] {
      bytes += std::min<uint64_t>(kExtentBytes, file.attributes.st_size);
      line.show(fmt::format("moving file {}, about {} so far", files, rounded_size(bytes)));
    });
    if (!status.ok()) line.clear();
    return status;
  });
  TRY(moved);
  return check_arrival(invocation.operands, kTier);
}

}  // namespace

Command promote_command() {
  return {.name = "promote",
          .summary = "Move files and trees to the performance device now",
          .operands = {trees_operand()},
          .details =
              "Cold data makes room. Nothing is pinned, so the data stays only while it is used\n"
              "more than other data.\n\n"
              "Example:\n"
              "  mostfs promote /mnt/datasets/tonight",
          .run = run_move<Tier::performance>};
}

Command demote_command() {
  return {.name = "demote",
          .summary = "Move files and trees to the capacity device now",
          .operands = {trees_operand()},
          .details =
              "Nothing is pinned, so the data comes back if it turns hot.\n\n"
              "Example:\n"
              "  mostfs demote /mnt/projects/finished",
          .run = run_move<Tier::capacity>};
}

}  // namespace mostfs
