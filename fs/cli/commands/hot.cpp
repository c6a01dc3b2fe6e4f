#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include <algorithm>
#include <array>
#include <set>

#include "extent/runtime/log.h"
#include "fs/cli/commands/command.h"
#include "fs/cli/quiet_walk.h"
#include "fs/cli/views/hot_text.h"
#include "fs/control/client.h"

namespace mostfs {
namespace {

constexpr size_t kHotRows = 20;

// Returns the daemon's answer to "heat", which is empty for a file that is not busy.
Result<Json> ask_for_heat(const std::string& path) {
  std::array<char, 1024> reply{};
  const ssize_t bytes = ::getxattr(path.c_str(), kHeatXattr, reply.data(), reply.size());
  if (bytes >= 0) return decode_reply({reply.data(), static_cast<size_t>(bytes)});
  // A file of another file system may be mounted over one of ours.
  if (errno == ENODATA || errno == EOPNOTSUPP) return Json::object();
  return static_cast<Errc>(errno);
}

// Collects the busiest of the files that it is shown. An administrator is told beforehand which
// inodes are busy, and so can pass over the others and stop early. Anyone else must ask about every
// file, since even the number of busy files would tell of files that are not theirs.
class HotSurvey {
 public:
  // `busiest` is the daemon's answer to that request, or null if it was refused.
  explicit HotSurvey(const Json& busiest) : knows_all_(busiest["complete"].flag()) {
    for (const Json& inode : busiest["inodes"].children()) {
      busy_.insert(inode.count());
      if (awaited_.size() < kHotRows) awaited_.insert(inode.count());
    }
  }

  bool is_finished() const { return (knows_all_ || !busy_.empty()) && awaited_.empty(); }

  Result<WalkStep> add_file(const ListedFile& file) {
    const bool is_candidate = !knows_all_ || busy_.contains(file.inode);
    if (!is_candidate || found_.contains(file.inode)) return WalkStep::go_on;
    TRY_ASSIGN(const Json reply, ask_for_heat(file.short_path));
    if (reply["heat"].is_object()) {
      found_.insert(file.inode);
      add_row({file.path, heat_from_json(reply["heat"]), whereabouts_from_json(reply["where"]),
               reply["pin"].text()});
    }
    awaited_.erase(file.inode);
    return is_finished() ? WalkStep::stop : WalkStep::go_on;
  }

  const std::vector<HotRow>& rows() const { return rows_; }

 private:
  void add_row(HotRow row) {
    const auto place = std::ranges::find_if(rows_, [&](const HotRow& other) {
      return other.heat.requests_per_second() < row.heat.requests_per_second();
    });
    rows_.insert(place, std::move(row));
    if (rows_.size() > kHotRows) rows_.pop_back();
  }

  bool knows_all_;  // Whether `busy_` holds every busy inode of the volume.
  std::set<uint64_t> busy_;
  std::set<uint64_t> awaited_;  // Those of the volume's very busiest that have not turned up yet.
  std::set<uint64_t> found_;    // A file with several names gets one row.
  std::vector<HotRow> rows_;
};

Result<Json> ask_for_busiest(const std::string& root) {
  Result<Json> reply = ask_daemon(root, {"busiest"});
  if (!reply.ok() && reply.error().code() == Errc::not_permitted) return Json();
  return reply;
}

Status run_hot(const Invocation& invocation) {
  const std::string& root = invocation.operands[0];
  struct stat attributes = {};
  if (::stat(root.c_str(), &attributes) == 0 && !S_ISDIR(attributes.st_mode)) {
    return Error(Errc::invalid, root + ": not a directory; name the directory that it is in");
  }
  TRY_ASSIGN(const Json busiest, ask_for_busiest(root));
  HotSurvey survey(busiest);
  size_t failures = 0;
  const auto complain = [&](const Error& error) {
    log(Severity::error, error.message());
    ++failures;
  };
  if (!survey.is_finished()) {
    walk_quietly(root, [&](const ListedFile& file) { return survey.add_file(file); }, complain);
  }
  const bool as_json = invocation.flags.contains("--json");
  TRY(print_output(as_json ? hot_json(survey.rows()).pretty() : hot_text(survey.rows())));
  if (failures == 0) return success();
  return Error(Errc::io,
               fmt::format("{} path{} could not be examined", failures, failures == 1 ? "" : "s"));
}

}  // namespace

Command hot_command() {
  return {.name = "hot",
          .summary = "List the busiest files, and where they are",
          .operands = {{"DIR", "The directory to look under"}},
          .flags = {json_flag()},
          .details =
              "It lists up to 20 files that you may read, by their requests in the last minutes.\n"
              "Reads that the kernel answers from its cache do not count.\n\n"
              "Examples:\n"
              "  mostfs hot /mnt\n"
              "  mostfs hot /mnt/db --json | jq -r '.files[].path'",
          .run = run_hot};
}

}  // namespace mostfs
