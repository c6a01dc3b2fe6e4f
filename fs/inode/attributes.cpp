#include "fs/inode/attributes.h"

#include "fs/inode/acl.h"
#include "fs/inode/permissions.h"

namespace mostfs {
namespace {

bool is_acl_name(std::string_view name) {
  return name == kAccessAclName || name == kDefaultAclName;
}

Status check_xattr_name(std::string_view name) {
  if (name.size() > format::kMaxNameBytes) return Errc::out_of_range;
  if (is_acl_name(name)) return success();
  for (const std::string_view prefix : {"user.", "trusted.", "security."}) {
    if (name == prefix) return Errc::invalid;
    if (name.starts_with(prefix)) return success();
  }
  return Errc::unsupported;
}

void drop_foreign_set_group_id(Inode& inode, const GroupTest& caller_is_in) {
  if ((inode.mode & S_ISGID) != 0 && caller_is_in && !caller_is_in(inode.gid))
    inode.mode &= ~S_ISGID;
}

}  // namespace

Task<Result<Inode>> Attributes::get(InodeId id) {
  return store_.transact(Intent::read,
                         [id](Transaction& transaction) { return load_inode(transaction, id); });
}

// It adds no record, so it works however full the volume is.
Task<Result<Inode>> Attributes::change(InodeId id, const AttributeChange& change) {
  return store_.transact(Intent::release, [=, this](Transaction& transaction) -> Result<Inode> {
    TRY_ASSIGN(Inode inode, load_inode(transaction, id));
    TRY(apply(transaction, inode, change));
    save_inode(transaction, inode);
    return inode;
  });
}

Status Attributes::apply(Transaction& transaction, Inode& inode,
                         const AttributeChange& change) const {
  if (change.alteration) TRY(check_may_alter(inode, *change.alteration));
  // The times of a file belong to its data, and may be deferred along with that.
  if (change.mode || change.uid || change.gid || !inode.is_regular()) transaction.keep_order();
  XattrTable xattrs(transaction, inode, salt());
  if (change.mode) TRY(change_mode(xattrs, inode, *change.mode));
  if (change.drop_capabilities) {
    TRY(drop_privileges(xattrs, inode, change.drop_set_ids ? SetIdBits::drop : SetIdBits::keep));
  }
  if (change.drop_set_ids) drop_foreign_set_group_id(inode, change.caller_is_in);
  inode.uid = change.uid.value_or(inode.uid);
  inode.gid = change.gid.value_or(inode.gid);
  inode.accessed = change.accessed.value_or(inode.accessed);
  inode.modified = change.modified.value_or(inode.modified);
  inode.changed = change.changed.value_or(scheduler_.calendar_time());
  return success();
}

Task<Status> Attributes::set_restrictions(InodeId id, Restrictions restrictions) {
  CO_TRY_ASSIGN(const Inode found, co_await get(id));
  if (!found.is_regular() && !found.is_directory()) co_return Errc::unsupported;
  if (restrictions.immutable || restrictions.append_only) {
    CO_TRY(co_await store_.add_feature(format::kInodeFlagsFeature));
  }
  const auto set_flags = [=, this](Transaction& transaction) -> Status {
    TRY_ASSIGN(Inode inode, load_inode(transaction, id));
    transaction.keep_order();
    inode.flags &= ~(format::kInodeImmutable | format::kInodeAppendOnly);
    if (restrictions.immutable) inode.flags |= format::kInodeImmutable;
    if (restrictions.append_only) inode.flags |= format::kInodeAppendOnly;
    inode.changed = scheduler_.calendar_time();
    save_inode(transaction, inode);
    return success();
  };
  co_return co_await store_.transact(Intent::release, set_flags);
}

bool Attributes::wants_access_recorded(const Inode& inode) const {
  constexpr int64_t kDaySeconds = 24 * 60 * 60;
  if (settings_.atime == AtimeMode::never || settings_.read_only) return false;
  if (settings_.atime == AtimeMode::relative && store_.should_rest()) return false;
  if (inode.is_directory() && !settings_.diratime) return false;
  const Timestamp now = scheduler_.calendar_time();
  return inode.accessed != now &&
         (settings_.atime == AtimeMode::always || inode.accessed <= inode.modified ||
          inode.accessed <= inode.changed || inode.accessed.seconds <= now.seconds - kDaySeconds);
}

Task<> Attributes::record_access(InodeId id) {
  [[maybe_unused]] const Status no_reason_to_fail_a_read =
      co_await store_.transact(Intent::release, [&](Transaction& transaction) -> Status {
        TRY_ASSIGN(Inode inode, load_inode(transaction, id));
        inode.accessed = scheduler_.calendar_time();
        save_inode(transaction, inode);
        return success();
      });
}

Task<Result<std::string>> Attributes::get_xattr(InodeId id, std::string_view name) {
  return store_.transact(Intent::read, [=, this](Transaction& transaction) -> Result<std::string> {
    TRY(check_xattr_name(name));
    TRY_ASSIGN(Inode inode, load_inode(transaction, id));
    TRY_ASSIGN(auto value, XattrTable(transaction, inode, salt()).get(name));
    if (!value) return Errc::no_attribute;
    return std::move(*value);
  });
}

Task<Result<std::vector<std::string>>> Attributes::list_xattrs(InodeId id) {
  return store_.transact(Intent::read,
                         [=, this](Transaction& transaction) -> Result<std::vector<std::string>> {
                           TRY_ASSIGN(Inode inode, load_inode(transaction, id));
                           return XattrTable(transaction, inode, salt()).names();
                         });
}

Task<Status> Attributes::set_xattr(InodeId id, std::string_view name, std::string_view value,
                                   const XattrRules& rules) {
  return store_.transact(Intent::ordinary, [=, this](Transaction& transaction) -> Status {
    TRY(check_xattr_name(name));
    if (value.size() > format::kMaxXattrBytes) return Errc::too_much;
    transaction.keep_order();
    TRY_ASSIGN(Inode inode, load_inode(transaction, id));
    TRY(check_may_alter(inode, Alteration::other));
    XattrTable xattrs(transaction, inode, salt());
    TRY_ASSIGN(const auto present, xattrs.get(name));
    if (present && rules.must_be_new) return Errc::exists;
    if (!present && rules.must_exist) return Errc::no_attribute;

    TRY(is_acl_name(name) ? set_acl(xattrs, inode, name, value) : xattrs.set(name, value));
    if (name == kAccessAclName) drop_foreign_set_group_id(inode, rules.caller_is_in);
    inode.changed = scheduler_.calendar_time();
    save_inode(transaction, inode);
    return success();
  });
}

Task<Status> Attributes::remove_xattr(InodeId id, std::string_view name) {
  return store_.transact(Intent::release, [=, this](Transaction& transaction) -> Status {
    TRY(check_xattr_name(name));
    TRY_ASSIGN(Inode inode, load_inode(transaction, id));
    TRY(check_may_alter(inode, Alteration::other));
    TRY_ASSIGN(const XattrRemoval removal, XattrTable(transaction, inode, salt()).remove(name));
    if (removal == XattrRemoval::absent && !is_acl_name(name)) return Errc::no_attribute;
    transaction.keep_order();
    inode.changed = scheduler_.calendar_time();
    save_inode(transaction, inode);
    return success();
  });
}

}  // namespace mostfs
