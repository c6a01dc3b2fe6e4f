// Checks that each of an inode's extended attributes can be found by its name, and has its whole
// value.
#pragma once

#include <map>

#include "mkfs/fsck/draft.h"

namespace mostfs {

class XattrCheck {
 public:
  XattrCheck(Draft& draft, Problems& problems, InodeId inode, uint64_t salt)
      : draft_(draft), problems_(problems), inode_(inode), salt_(salt) {}

  // Call these for the inode's records of each kind, in key order.
  void check_name(const Record& record);
  void check_part(const Record& record);

  // Removes the attributes whose values are incomplete.
  void finish();
  bool empty() const { return by_position_.empty(); }
  void erase_all();

 private:
  struct Attribute {
    std::string name;
    uint64_t value_bytes;
    uint64_t sound_parts = 0;
  };

  bool has_name_near(uint64_t position, std::string_view name) const;
  void erase(uint64_t position, const Attribute& attribute);

  Draft& draft_;
  Problems& problems_;
  InodeId inode_;
  uint64_t salt_;
  std::map<uint64_t, Attribute> by_position_;
};

}  // namespace mostfs
