#include "fs/fuse/attribute_privileges.h"

#include <linux/capability.h>
#include <sys/stat.h>

#include <algorithm>

#include "fs/inode/acl.h"

namespace mostfs {
namespace {

bool is_trusted_name(const std::string& name) {
  return name.starts_with("trusted.");
}

// The kernel holds the inode's lock meanwhile, so its mode and group stay as they are read here.
Task<Result<GroupTest>> group_test_for(const Caller& caller, Attributes& attributes, InodeId id) {
  CO_TRY_ASSIGN(const Inode inode, co_await attributes.get(id));
  bool passes = inode.gid == caller.gid();
  if (!passes && (inode.mode & S_ISGID) != 0) {
    const Privileges privileges = co_await caller.privileges();
    passes = privileges.has(CAP_FSETID) || std::ranges::count(privileges.groups, inode.gid) > 0;
  }
  co_return GroupTest([passes](uint32_t) { return passes; });
}

}  // namespace

Task<Result<std::vector<std::string>>> list_xattrs_for(Caller caller, Attributes& attributes,
                                                       InodeId id) {
  CO_TRY_ASSIGN(std::vector<std::string> names, co_await attributes.list_xattrs(id));
  if (caller.uid() == 0 && std::ranges::any_of(names, is_trusted_name)) {
    const Privileges privileges = co_await caller.privileges();
    if (privileges.has(CAP_SYS_ADMIN)) co_return names;
  }
  std::erase_if(names, is_trusted_name);
  co_return names;
}

Task<Status> set_xattr_for(Caller caller, Attributes& attributes, InodeId id, std::string name,
                           std::string value, XattrRules rules) {
  if (name == kAccessAclName) {
    CO_TRY_ASSIGN(rules.caller_is_in, co_await group_test_for(caller, attributes, id));
  }
  co_return co_await attributes.set_xattr(id, name, value, rules);
}

Task<Status> decide_set_ids_for(Caller caller, Attributes& attributes, InodeId id, int fields,
                                AttributeChange& change) {
  // A request that names no attribute comes before a write or fallocate that must drop privileges.
  // For a caller with CAP_FSETID, those are only the file's capabilities.
  if (fields == 0 && !change.drop_set_ids) {
    CO_TRY_ASSIGN(const Inode inode, co_await attributes.get(id));
    if ((inode.mode & (S_ISUID | S_ISGID)) != 0) {
      const Privileges privileges = co_await caller.privileges();
      change.drop_set_ids = !privileges.has(CAP_FSETID);
    }
    change.drop_capabilities = true;
  }
  if (change.drop_set_ids) {
    CO_TRY_ASSIGN(change.caller_is_in, co_await group_test_for(caller, attributes, id));
  }
  co_return success();
}

}  // namespace mostfs
