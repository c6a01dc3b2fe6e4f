// What the flags of `chattr +i` and `chattr +a` forbid. On other file systems the kernel enforces
// them, but on FUSE it only decides who may set them. The rules are those of ext4.
#pragma once

#include "fs/inode/inode.h"

namespace mostfs {

struct Restrictions {
  bool immutable = false;
  bool append_only = false;
};

// A change to an inode, as far as its restrictions tell changes apart.
enum class Alteration {
  // It takes nothing away: appending, reserving space, making a name in a directory, or setting the
  // times to the present. Only an immutable inode refuses it.
  addition,

  // Everything else, which includes giving the inode a name or taking one from it. An append-only
  // inode refuses it too.
  other,
};

// Fails with `not_permitted` if the inode's restrictions forbid the change.
inline Status check_may_alter(const Inode& inode, Alteration alteration) {
  const bool is_forbidden =
      inode.is_immutable() || (inode.is_append_only() && alteration != Alteration::addition);
  return is_forbidden ? Status(Errc::not_permitted) : success();
}

}  // namespace mostfs
