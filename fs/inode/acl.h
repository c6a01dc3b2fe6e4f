// POSIX access control lists, in the kernel's xattr encoding. The kernel checks access against
// them. What is left to us is inheriting them, and keeping them in step with the mode.
#pragma once

#include <string>
#include <vector>

#include "extent/format/layout.h"
#include "extent/runtime/result.h"

namespace mostfs {

constexpr std::string_view kAccessAclName = "system.posix_acl_access";
constexpr std::string_view kDefaultAclName = "system.posix_acl_default";

class Acl {
 public:
  // It accepts at most 511 entries, so that a new directory can inherit two lists in one
  // transaction.
  static Result<Acl> decode(std::string_view value);
  std::string encode() const;

  // Whether the list says no more than the mode's permission bits can.
  bool is_trivial() const { return entries_.size() == 3; }

  // The nine permission bits of the mode.
  uint32_t permissions() const;
  void set_permissions(uint32_t mode);

 private:
  struct Entry {
    format::Le16 tag;
    format::Le16 permissions;
    format::Le32 id;
  };

  // The entries that stand for the mode's owner, group and other bits.
  std::array<size_t, 3> mode_entries() const;
  size_t index_of(uint16_t tag) const;

  std::vector<Entry> entries_;
};

}  // namespace mostfs
