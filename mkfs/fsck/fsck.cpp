#include "mkfs/fsck/fsck.h"

#include <unistd.h>

#include <algorithm>
#include <iostream>

#include "extent/member/identify.h"
#include "extent/member/members.h"
#include "extent/member/signatures.h"
#include "extent/runtime/event_loop.h"
#include "extent/runtime/log.h"
#include "extent/runtime/random.h"
#include "fs/options/quantities.h"
#include "mkfs/fsck/checker.h"

namespace mostfs {
namespace {

// At boot the second device can appear a little after the first.
constexpr Duration kPartnerWait = std::chrono::seconds(10);

// One line on standard error that is redrawn, if that is a terminal.
class ProgressLine {
 public:
  void show(std::string_view pass, double share) {
    if (!is_terminal_) return;
    const std::string line = fmt::format("checking {}: {:.0f}%", pass, 100 * share);
    if (line != std::exchange(shown_, line)) fmt::print(stderr, "\r{:<{}}", line, kWidth);
  }
  void clear() {
    if (!std::exchange(shown_, "").empty()) fmt::print(stderr, "\r{:<{}}\r", "", kWidth);
  }

 private:
  static constexpr int kWidth = 24;
  bool is_terminal_ = ::isatty(STDERR_FILENO) != 0;
  std::string shown_;
};

// Opens two devices that the user has named, of which one has lost both its superblocks. The
// checker has yet to prove that it is a member at all.
Result<Members> open_with_nameless_member(const MemberRequest& request) {
  TRY_ASSIGN(auto known, open_device(request.device, request.access));
  TRY_ASSIGN(auto nameless, open_device(request.partner, request.access));
  if (!identify(*known).ok()) std::swap(known, nameless);
  TRY_ASSIGN(const Superblock superblock, identify(*known));
  if (identify(*nameless).ok()) return Errc::invalid;
  if (request.access == Access::read_write) {
    TRY(check_not_reformatted(*known, superblock, tier_of(superblock)));
    TRY(check_not_reformatted(*nameless, superblock, other(tier_of(superblock))));
  }
  Members members;
  members[tier_of(superblock)] = std::move(known);
  members[other(tier_of(superblock))] = std::move(nameless);
  return members;
}

Result<Members> open_for_check(const FsckRequest& request) {
  MemberRequest wanted{request.device, request.partner};
  if (request.consent == Consent::never) wanted.access = Access::read_only;
  if (request.consent == Consent::harmless && request.partner.empty() &&
      is_block_device(request.device)) {
    wanted.wait = kPartnerWait;
  }
  Result<Members> members = open_members(wanted);
  if (members.ok() || request.partner.empty()) return members;
  const Errc cause = members.error().code();
  if (cause != Errc::corrupt && cause != Errc::not_found && cause != Errc::io) return members;
  Result<Members> rescued = open_with_nameless_member(wanted);
  return rescued.ok() ? std::move(rescued) : std::move(members);
}

bool may_repair(Consent consent, const std::vector<Problem>& problems) {
  if (consent == Consent::harmless) {
    return std::ranges::all_of(problems,
                               [](const Problem& found) { return info(found.fault).is_harmless; });
  }
  if (consent != Consent::ask) return consent == Consent::always;
  std::cout << "Make these repairs? [y/N] " << std::flush;
  std::string answer;
  std::getline(std::cin, answer);
  return answer == "y" || answer == "Y" || answer == "yes";
}

Result<FsckExit> settle(EventLoop& loop, Checker& checker, const FsckRequest& request) {
  const std::string device = printable(request.device);
  const std::vector<Problem>& problems = checker.problems();
  if (problems.empty()) {
    fmt::print("{}: no problems; {} inodes, {} of data\n", device, checker.totals().inodes,
               rounded_size(checker.totals().used_bytes));
    return FsckExit::clean;
  }
  for (const Problem& problem : problems) {
    fmt::print("{} (repair: {})\n", problem.text(), info(problem.fault).remedy);
  }
  const std::string count =
      fmt::format("{} problem{}", problems.size(), problems.size() == 1 ? "" : "s");
  if (!may_repair(request.consent, problems)) {
    fmt::print("{}: {} left; to repair, run fsck.mostfs -f -y\n", device, count);
    return FsckExit::problems_left;
  }
  const Status repaired = loop.run(checker.repair());
  if (!repaired.ok()) {
    fmt::print(stderr, "fsck.mostfs: cannot repair: {}\n", printable(repaired.error().message()));
    return FsckExit::repair_failed;
  }
  fmt::print("{}: {} repaired\n", device, count);
  return FsckExit::repaired;
}

Result<FsckExit> check_and_repair(const FsckRequest& request) {
  Core core;
  TRY_ASSIGN(const auto loop, EventLoop::create(core));
  TRY_ASSIGN(const Members members, open_for_check(request));
  if (!request.force && !loop->run(needs_check(core.scheduler, devices_of(members)))) {
    fmt::print("{}: clean\n", printable(request.device));
    return FsckExit::clean;
  }
  ProgressLine progress;
  Checker checker(core.scheduler, devices_of(members), unpredictable_seed(),
                  [&](std::string_view pass, double share) { progress.show(pass, share); });
  const Status checked = loop->run(checker.check());
  progress.clear();
  TRY(checked);
  return settle(*loop, checker, request);
}

}  // namespace

FsckExit run_fsck(FsckRequest request) {
  if (request.consent == Consent::ask && ::isatty(STDIN_FILENO) == 0) {
    request.consent = Consent::never;
  }
  const Result<FsckExit> outcome = check_and_repair(request);
  if (outcome.ok()) return *outcome;
  fmt::print(stderr, "fsck.mostfs: {}\n", printable(outcome.error().message()));
  return FsckExit::failed;
}

}  // namespace mostfs
