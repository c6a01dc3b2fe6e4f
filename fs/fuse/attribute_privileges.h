// The rules about attributes that depend on the caller's privileges, and that the kernel leaves to
// us. Each looks the caller up only for an inode on which that makes a difference.
#pragma once

#include "fs/fuse/caller.h"
#include "fs/inode/attributes.h"

namespace mostfs {

// Names that start with "trusted." are listed only for root with CAP_SYS_ADMIN.
Task<Result<std::vector<std::string>>> list_xattrs_for(Caller caller, Attributes& attributes,
                                                       InodeId id);

// An access ACL clears the set-group-ID bit, unless the caller is in the group or has CAP_FSETID.
Task<Status> set_xattr_for(Caller caller, Attributes& attributes, InodeId id, std::string name,
                           std::string value, XattrRules rules);

// Completes `change` with the set-ID bits that it clears. `fields` are those of the SETATTR.
Task<Status> decide_set_ids_for(Caller caller, Attributes& attributes, InodeId id, int fields,
                                AttributeChange& change);

}  // namespace mostfs
