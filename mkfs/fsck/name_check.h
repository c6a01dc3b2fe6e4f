// The second pass over the records checks that every name leads to an inode, that every inode can
// be reached from the root, and that the link counts are right.
#pragma once

#include "mkfs/fsck/census.h"
#include "mkfs/fsck/draft.h"

namespace mostfs {

class NameCheck {
 public:
  // A new lost+found gets the number `next_inode`.
  NameCheck(Draft& draft, Problems& problems, Census& census, uint64_t salt, Timestamp now,
            InodeId next_inode)
      : draft_(draft),
        problems_(problems),
        census_(census),
        salt_(salt),
        now_(now),
        next_inode_(next_inode) {}

  Task<Status> run(ShareDone progress);

 private:
  struct Name {
    InodeId directory;
    std::string text;
    InodeId inode;
  };
  // Where a name is or can go, and what it leads to if it is there.
  struct Place {
    std::optional<uint64_t> position;
    std::optional<InodeId> inode;
  };
  enum class NameFate { kept, dropped };

  void check_entry(const Record& record);
  bool is_repeated(const Key& key, std::string_view name);
  NameFate count_name(InodeId directory, uint64_t position, InodeSummary& inode);
  void remove_name(DirectorySummary& directory);

  Task<Result<Place>> find(const Name& name);
  Task<Status> enter_if_possible(const Name& name);
  void break_loops();
  Task<Status> adopt_unreachable();
  Task<Result<InodeId>> open_lost_and_found();
  Task<Status> check_links(const InodeSummary& summary);

  Draft& draft_;
  Problems& problems_;
  Census& census_;
  uint64_t salt_;
  Timestamp now_;
  InodeId next_inode_;
  std::vector<Name> unfindable_;  // Names at the wrong position, which are to be entered again.

  Key hash_group_;
  std::vector<std::string> names_in_group_;
};

}  // namespace mostfs
