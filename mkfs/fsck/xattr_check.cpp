#include "mkfs/fsck/xattr_check.h"

#include "extent/format/codec.h"
#include "fs/inode/name_table.h"

namespace mostfs {

using format::kMaxValueBytes;
using format::kPartsPerXattr;

void XattrCheck::check_name(const Record& record) {
  const uint64_t position = record.key.offset;
  std::string_view name = record.value;
  const auto header = format::take<format::Xattr>(name);
  if (header && header->value_bytes <= format::kMaxXattrBytes && !name.empty() &&
      name.size() <= format::kMaxNameBytes && name.find('\0') == std::string_view::npos &&
      position - first_name_position(name, salt_) < format::kPositionsPerHash &&
      !has_name_near(position, name)) {
    by_position_[position] = {std::string(name), header->value_bytes};
    return;
  }
  problems_.add(Fault::xattr_record, "inode {} has a malformed extended attribute", raw(inode_));
  draft_.erase(record.key);
}

void XattrCheck::check_part(const Record& record) {
  const auto found = by_position_.find(record.key.offset / kPartsPerXattr);
  const uint64_t start = record.key.offset % kPartsPerXattr * kMaxValueBytes;
  if (found == by_position_.end() || start >= found->second.value_bytes) {
    problems_.add(Fault::stray_record, "inode {} has a part of no extended attribute", raw(inode_));
    return draft_.erase(record.key);
  }
  Attribute& attribute = found->second;
  if (record.value.size() == std::min<uint64_t>(attribute.value_bytes - start, kMaxValueBytes)) {
    ++attribute.sound_parts;
  }
}

void XattrCheck::finish() {
  for (auto next = by_position_.begin(); next != by_position_.end();) {
    const auto& [position, attribute] = *next;
    if (attribute.sound_parts == divide_up(attribute.value_bytes, kMaxValueBytes)) {
      ++next;
      continue;
    }
    problems_.add(Fault::xattr_record, "inode {} lacks some of the value of its attribute '{}'",
                  raw(inode_), attribute.name);
    erase(position, attribute);
    next = by_position_.erase(next);
  }
}

void XattrCheck::erase_all() {
  for (const auto& [position, attribute] : by_position_) erase(position, attribute);
}

void XattrCheck::erase(uint64_t position, const Attribute& attribute) {
  draft_.erase(inode_key(inode_, Kind::xattr, position));
  for (uint64_t part = 0; part * kMaxValueBytes < attribute.value_bytes; ++part) {
    draft_.erase(inode_key(inode_, Kind::xattr_part, position * kPartsPerXattr + part));
  }
}

bool XattrCheck::has_name_near(uint64_t position, std::string_view name) const {
  return std::any_of(by_position_.lower_bound(position - position % format::kPositionsPerHash),
                     by_position_.end(),
                     [&](const auto& earlier) { return earlier.second.name == name; });
}

}  // namespace mostfs
