// Reading and changing what an inode says about itself: owner, mode, times and extended attributes.
// The kernel has checked permissions.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "extent/store/store.h"
#include "fs/inode/inode.h"
#include "fs/volume_settings.h"

namespace mostfs {

// Whether the caller is in a group, or privileged. If not, the file loses a set-group-ID bit for it
// whenever it may lose any. Without a test, the caller is privileged.
using GroupTest = std::function<bool(uint32_t gid)>;

struct AttributeChange {
  std::optional<uint32_t> mode;
  std::optional<uint32_t> uid;
  std::optional<uint32_t> gid;
  std::optional<Timestamp> accessed;
  std::optional<Timestamp> modified;
  std::optional<Timestamp> changed;  // By default, now.
  bool drop_capabilities = false;
  bool drop_set_ids = false;
  GroupTest caller_is_in;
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

  // The same, as part of another transaction. The caller saves the inode.
  Status apply(Transaction& transaction, Inode& inode, const AttributeChange& change) const;

  // After a read: if the mount's atime mode wants it, record_access() updates the access time.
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
