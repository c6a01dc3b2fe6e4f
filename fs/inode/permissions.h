// The rules that tie an inode's owner, mode, ACLs and file capabilities together. Each changes the
// Inode that it is given, and the caller saves it.
#pragma once

#include "fs/inode/xattr_table.h"

namespace mostfs {

// Gives a new inode, whose mode is as requested, its parent's group and default ACL, or the umask.
Status inherit_permissions(Transaction& transaction, Inode parent, Inode& inode, uint32_t umask,
                           uint64_t salt);

// chmod(2).
Status change_mode(XattrTable& xattrs, Inode& inode, uint32_t mode);

// Setting either ACL as an xattr.
Status set_acl(XattrTable& xattrs, Inode& inode, std::string_view name, std::string_view value);

// What a file loses when it is changed: its capabilities, and with `set_ids` also the set-user-ID
// and set-group-ID bits.
enum class FilePrivileges { kept, lost };
Result<FilePrivileges> drop_privileges(XattrTable& xattrs, Inode& inode, bool set_ids);

}  // namespace mostfs
