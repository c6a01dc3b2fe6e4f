#include "fs/cli/tree_walk.h"

#include <fts.h>

#include <array>
#include <cstring>
#include <memory>

namespace mostfs {
namespace {

struct WalkCloser {
  void operator()(FTS* walk) const { ::fts_close(walk); }
};

int compare_entry_names(const FTSENT** left, const FTSENT** right) {
  return std::strcmp((*left)->fts_name, (*right)->fts_name);
}

}  // namespace

void walk_files(const std::string& root, const std::function<Status(const WalkedFile&)>& visit,
                const std::function<void(const Error&)>& complain, Directories directories) {
  std::string root_copy = root;
  const std::array<char*, 2> roots = {root_copy.data(), nullptr};
  const std::unique_ptr<FTS, WalkCloser> walk(
      ::fts_open(roots.data(), FTS_PHYSICAL | FTS_COMFOLLOW | FTS_XDEV, compare_entry_names));
  if (!walk) return complain(Error::from_errno(errno, root));

  dev_t root_device = 0;
  while (const FTSENT* entry = ::fts_read(walk.get())) {
    const bool is_root = entry->fts_level == FTS_ROOTLEVEL;
    if (is_root) root_device = entry->fts_statp->st_dev;

    const bool is_wanted =
        entry->fts_info == FTS_F || (entry->fts_info == FTS_D && directories == Directories::visit);
    Status outcome;
    if (entry->fts_info == FTS_DNR || entry->fts_info == FTS_ERR || entry->fts_info == FTS_NS) {
      outcome = static_cast<Errc>(entry->fts_errno);
    } else if (is_wanted && entry->fts_statp->st_dev == root_device) {
      outcome = visit({entry->fts_path, entry->fts_accpath, *entry->fts_statp});
    }
    if (!outcome.ok() && (is_root || outcome.error().code() != Errc::not_found)) {
      complain(outcome.error().within(entry->fts_path));
    }
  }
  if (errno != 0) complain(Error::from_errno(errno, root));
}

}  // namespace mostfs
