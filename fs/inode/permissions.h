// The rules that tie an inode's owner, mode, ACLs and file capabilities together. Each changes the
// Inode that it is given, and the caller saves it.
#pragma once

#include "fs/inode/xattr_table.h"

namespace mostfs {

// Gives a new inode, whose mode is as requested, its parent's group and default ACL, or the umask.
Status inherit_permissions(Transaction& transaction, Inode parent, Inode& inode, uint32_t umask,
                           uint64_t salt);

// Sets the permission bits as chmod(2) does, in the access ACL too.
Status change_mode(XattrTable& xattrs, Inode& inode, uint32_t mode);

// Sets the access ACL or the default ACL from the value of its extended attribute.
Status set_acl(XattrTable& xattrs, Inode& inode, std::string_view name, std::string_view value);

enum class SetIdBits { keep, drop };
enum class FilePrivileges { kept, lost };

// Takes from a file what it loses when it is changed: its capabilities, and, if asked to, its
// set-user-ID and set-group-ID bits. The result says whether it had any of those.
Result<FilePrivileges> drop_privileges(XattrTable& xattrs, Inode& inode, SetIdBits set_ids);

}  // namespace mostfs
