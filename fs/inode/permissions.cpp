#include "fs/inode/permissions.h"

#include "fs/inode/acl.h"

namespace mostfs {
namespace {

Result<std::optional<Acl>> load_acl(XattrTable& xattrs, std::string_view name) {
  TRY_ASSIGN(const std::optional<std::string> value, xattrs.get(name));
  if (!value) return std::optional<Acl>();
  TRY_ASSIGN(Acl acl, Acl::decode(*value));
  return std::optional(std::move(acl));
}

Status save_access_acl(XattrTable& xattrs, Inode& inode, const Acl& acl) {
  inode.mode = (inode.mode & ~ACCESSPERMS) | acl.permissions();
  if (!acl.is_trivial()) return xattrs.set(kAccessAclName, acl.encode());
  TRY(xattrs.remove(kAccessAclName));
  return success();
}

}  // namespace

Status inherit_permissions(Transaction& transaction, Inode parent, Inode& inode, uint32_t umask,
                           uint64_t salt) {
  if ((parent.mode & S_ISGID) != 0) {
    inode.gid = parent.gid;
    if (inode.is_directory()) inode.mode |= S_ISGID;
  }
  if (S_ISLNK(inode.mode)) return success();

  XattrTable parent_xattrs(transaction, parent, salt);
  TRY_ASSIGN(std::optional<Acl> acl, load_acl(parent_xattrs, kDefaultAclName));
  if (!acl) {
    inode.mode &= ~(umask & ACCESSPERMS);
    return success();
  }
  XattrTable xattrs(transaction, inode, salt);
  if (inode.is_directory()) TRY(xattrs.set(kDefaultAclName, acl->encode()));
  acl->set_permissions(acl->permissions() & inode.mode);
  return save_access_acl(xattrs, inode, *acl);
}

Status change_mode(XattrTable& xattrs, Inode& inode, uint32_t mode) {
  inode.mode = (inode.mode & S_IFMT) | (mode & ALLPERMS);
  TRY_ASSIGN(std::optional<Acl> acl, load_acl(xattrs, kAccessAclName));
  if (!acl) return success();
  acl->set_permissions(mode);
  return save_access_acl(xattrs, inode, *acl);
}

Status set_acl(XattrTable& xattrs, Inode& inode, std::string_view name, std::string_view value) {
  TRY_ASSIGN(const Acl acl, Acl::decode(value));
  if (name == kAccessAclName) return save_access_acl(xattrs, inode, acl);
  if (!inode.is_directory()) return Errc::denied;
  return xattrs.set(name, value);
}

Result<FilePrivileges> drop_privileges(XattrTable& xattrs, Inode& inode, SetIdBits set_ids) {
  if (inode.is_directory()) return FilePrivileges::kept;
  const uint32_t before = inode.mode;
  // Without the group's execute bit, set-group-ID grants nothing.
  const uint32_t bits = S_ISUID | ((inode.mode & S_IXGRP) != 0 ? S_ISGID : 0U);
  if (set_ids == SetIdBits::drop) inode.mode &= ~bits;
  TRY_ASSIGN(const XattrRemoval capabilities, xattrs.remove("security.capability"));
  const bool had_capabilities = capabilities == XattrRemoval::removed;
  return had_capabilities || inode.mode != before ? FilePrivileges::lost : FilePrivileges::kept;
}

}  // namespace mostfs
