// Reads and changes what an inode says about itself: owner, mode, times and extended attributes.
// The kernel has already checked the caller's permissions.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "extent/store/store.h"
#include "fs/inode/restrictions.h"
#include "fs/volume_settings.h"

namespace mostfs {

// Says whether the caller is in the group `gid`, or is privileged. If not, a change that can clear
// set-ID bits also clears the set-group-ID bit of a file in that group. An empty test stands for a
// privileged caller.
using GroupTest = std::function<bool(uint32_t gid)>;

struct AttributeChange {
  std::optional<uint32_t> mode;
  std::optional<uint32_t> uid;
  std::optional<uint32_t> gid;
  std::optional<Timestamp> accessed;
  std::optional<Timestamp> modified;
  std::optional<Timestamp> changed;  // If it is not given, it is the present time.
  bool drop_capabilities = false;
  bool drop_set_ids = false;
  GroupTest caller_is_in;

  // The inode's restrictions must allow this. It is empty for a change that only records the times
  // of earlier writes.
  std::optional<Alteration> alteration = Alteration::other;
};

struct XattrRules {
  bool must_be_new = false;
  bool must_exist = false;
  GroupTest caller_is_in;
};

class Attributes {
 public:
  Attributes(Scheduler& scheduler, Store& store, const VolumeSettings& settings)
      : scheduler_(scheduler), store_(store), settings_(settings) {}

  Task<Result<Inode>> get(InodeId id);
  Task<Result<Inode>> change(InodeId id, const AttributeChange& change);

  // Makes the change as part of another transaction. The caller saves the inode.
  Status apply(Transaction& transaction, Inode& inode, const AttributeChange& change) const;

  // Only a regular file or a directory can have restrictions.
  Task<Status> set_restrictions(InodeId id, Restrictions restrictions);

  // After a read, call record_access() to update the access time if the mount's atime mode wants
  // it.
  bool wants_access_recorded(const Inode& inode) const;
  Task<> record_access(InodeId id);

  Task<Result<std::string>> get_xattr(InodeId id, std::string_view name);
  Task<Result<std::vector<std::string>>> list_xattrs(InodeId id);
  Task<Status> set_xattr(InodeId id, std::string_view name, std::string_view value,
                         const XattrRules& rules);
  Task<Status> remove_xattr(InodeId id, std::string_view name);

 private:
  uint64_t salt() const { return store_.superblock().salt; }

  Scheduler& scheduler_;
  Store& store_;
  const VolumeSettings& settings_;
};

}  // namespace mostfs
