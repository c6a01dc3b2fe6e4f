// Looks up, creates, removes and renames the names that lead to inodes. Each operation is one
// transaction, so it happens whole or not at all. The kernel has already checked permissions,
// but not the restrictions of immutable and append-only inodes.
//
// Whatever returns an Inode takes a reference to it, which LiveInodes::forget() gives back.
#pragma once

#include <string>
#include <vector>

#include "fs/inode/attributes.h"
#include "fs/inode/live_inodes.h"
#include "fs/inode/unsynced_files.h"
#include "fs/names/directory.h"

namespace mostfs {

struct Name {
  InodeId directory;
  std::string_view text;
};

struct NewInode {
  uint32_t mode = 0;  // It includes the type.
  uint32_t uid = 0;
  uint32_t gid = 0;
  uint32_t umask = 0;
  uint64_t device = 0;      // The number of a device file.
  std::string_view target;  // The target of a symbolic link.
};

struct RenameRules {
  bool no_replace = false;
  bool exchange = false;
  std::optional<NewInode> whiteout;  // If given, it is created under the old name.
};

struct ListingRequest {
  uint64_t cookie = 0;  // The cookie of the last entry seen, or 0 at the start.
  // The room for the listing. An entry takes `entry_bytes` plus its name, rounded up to 8.
  size_t bytes = 0;
  size_t entry_bytes = 0;
  bool with_inodes = false;
  bool record_access = true;
};

struct ListedEntry {
  std::string name;
  InodeId id;
  uint32_t type;
  uint64_t cookie;
  // It is set if the request has `with_inodes`, except for ".", ".." and a damaged inode.
  std::optional<Inode> inode;
};

class Namespace {
 public:
  Namespace(Scheduler& scheduler, Store& store, LiveInodes& live, UnsyncedFiles& unsynced,
            Attributes& attributes, const VolumeSettings& settings)
      : scheduler_(scheduler),
        store_(store),
        live_(live),
        unsynced_(unsynced),
        attributes_(attributes),
        settings_(settings) {}

  // "." and ".." work too, and "." on any inode: that is how a file handle is opened.
  Task<Result<Inode>> lookup(Name name);
  Task<Result<std::vector<ListedEntry>>> list(InodeId directory, ListingRequest request);
  Task<Result<std::string>> read_link(InodeId id);

  Task<Result<Inode>> create(Name name, NewInode description);
  Task<Result<Inode>> create_unnamed(InodeId directory, NewInode description);
  Task<Result<Inode>> link(InodeId id, Name name);
  Task<Status> unlink(Name name) { return remove(name, Expected::non_directory); }
  Task<Status> remove_directory(Name name) { return remove(name, Expected::directory); }
  Task<Status> rename(Name from, Name to, RenameRules rules);

  // Makes every change so far to a name or a permission durable.
  Task<Status> sync();

 private:
  // What a name must lead to for its removal to be allowed.
  enum class Expected { directory, non_directory };

  // The position of a name in its directory, and the inode that it leads to.
  struct Link {
    uint64_t position;
    Inode inode;
  };

  // Runs `body` as a transaction that keeps its order. With `dirsync` it is durable when this
  // returns.
  template <class Body>
  Task<std::invoke_result_t<Body, Transaction&>> change(Intent intent, Body body);

  Task<Status> remove(Name name, Expected expected);

  Directory entries_of(Transaction& transaction, InodeId directory) const;
  Result<std::optional<Link>> find(Transaction& transaction, const Name& name) const;
  Result<Inode> resolve(Transaction& transaction, const Name& name) const;
  Result<std::vector<ListedEntry>> collect(Transaction& transaction, const Inode& directory,
                                           const ListingRequest& request);
  void adopt(Transaction& transaction, InodeId id);
  Result<Inode> make_inode(Transaction& transaction, InodeId parent, const NewInode& description);
  Status add_link(Transaction& transaction, const Name& name, Inode& inode);
  Status drop_link(Transaction& transaction, Inode inode, Expected expected);
  void make_orphan(Transaction& transaction, InodeId id);
  Status touch_directory(Transaction& transaction, InodeId id, int added_subdirectories);
  Status move_inode(Transaction& transaction, Inode inode, InodeId from, InodeId to);
  Status apply_rename(Transaction& transaction, const Name& from, const Name& to,
                      const RenameRules& rules);

  Scheduler& scheduler_;
  Store& store_;
  LiveInodes& live_;
  UnsyncedFiles& unsynced_;
  Attributes& attributes_;
  const VolumeSettings& settings_;
};

}  // namespace mostfs
