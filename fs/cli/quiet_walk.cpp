#include "fs/cli/quiet_walk.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <vector>

#include "fs/control/client.h"

namespace mostfs {
namespace {

class QuietWalk {
 public:
  QuietWalk(dev_t device, const QuietVisit& visit,
            const std::function<void(const Error&)>& complain)
      : device_(device), visit_(visit), complain_(complain) {}

  void walk_directory(const std::string& root) {
    check(enter(AT_FDCWD, root, root, 0), root);
    while (!levels_.empty() && !stopped_) {
      if (levels_.back().is_exhausted()) {
        list_more_or_leave();
      } else {
        take_next_entry();
      }
    }
  }

 private:
  // A directory that the walk is in, with the part of its listing that came last.
  struct Level {
    UniqueFd directory;
    std::string path;
    Json listing;
    size_t next = 0;

    bool is_exhausted() const { return next == listing["entries"].children().size(); }
  };

  Status enter(int parent, const std::string& name, const std::string& path, int flags) {
    UniqueFd directory(::openat(parent, name.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC | flags));
    struct stat attributes = {};
    if (!directory.valid() || ::fstat(directory.get(), &attributes) != 0)
      return static_cast<Errc>(errno);
    if (attributes.st_dev == device_) levels_.push_back({std::move(directory), path});
    return success();
  }

  void list_more_or_leave() {
    Level& level = levels_.back();
    const std::string cookie = std::to_string(level.listing["cookie"].count());
    const Result<Json> reply =
        ask_daemon(level.directory, {"list", Json::object().add("cookie", cookie)});
    if (!reply.ok()) check(reply.error(), level.path);
    level.listing = reply.ok() ? *reply : Json();
    level.next = 0;
    if (level.is_exhausted()) levels_.pop_back();
  }

  void take_next_entry() {
    Level& level = levels_.back();
    const Json entry = level.listing["entries"].children()[level.next++];
    const std::string& name = entry["name"].text();
    if (name == "." || name == "..") return;
    const std::string path = level.path + (level.path.ends_with('/') ? "" : "/") + name;
    if (S_ISDIR(entry["type"].count())) {
      check(enter(level.directory.get(), name, path, O_NOFOLLOW), path);
    } else if (S_ISREG(entry["type"].count())) {
      if (::fchdir(level.directory.get()) != 0) return check(static_cast<Errc>(errno), path);
      const Result<WalkStep> step = visit_({path, name, entry["inode"].count()});
      if (!step.ok()) return check(step.error(), path);
      stopped_ = *step == WalkStep::stop;
    }
  }

  void check(const Status& status, const std::string& path) const {
    if (status.ok()) return;
    const Errc code = status.error().code();
    if (code == Errc::denied || code == Errc::not_found || code == Errc::stale) return;
    complain_(status.error().within(path));
  }

  dev_t device_;
  const QuietVisit& visit_;
  const std::function<void(const Error&)>& complain_;
  std::vector<Level> levels_;  // Each holds a descriptor, so their limit bounds the depth.
  bool stopped_ = false;
};

}  // namespace

void walk_quietly(const std::string& root, const QuietVisit& visit,
                  const std::function<void(const Error&)>& complain) {
  struct stat attributes = {};
  if (::stat(root.c_str(), &attributes) != 0) return complain(Error::from_errno(errno, root));
  QuietWalk walk(attributes.st_dev, visit, complain);
  const UniqueFd start(::open(".", O_PATH | O_CLOEXEC));
  walk.walk_directory(root);
  if (start.valid() && ::fchdir(start.get()) != 0) complain(Error::from_errno(errno, "."));
}

}  // namespace mostfs
