#include "fs/inode/xattr_table.h"

#include "extent/format/codec.h"

namespace mostfs {

using format::kMaxValueBytes;

XattrTable::XattrTable(Transaction& transaction, Inode& inode, uint64_t salt)
    : transaction_(transaction),
      inode_(inode),
      table_(transaction, inode.id, Kind::xattr, sizeof(format::Xattr), salt) {}

Result<std::optional<std::string>> XattrTable::get(std::string_view name) {
  std::optional<std::string> value;
  if (!inode_.has_xattrs()) return value;
  TRY_ASSIGN(const std::optional<NamedRecord> record, table_.find(name));
  if (!record) return value;
  TRY_ASSIGN(const size_t bytes, value_bytes(*record));

  for (value.emplace(); value->size() < bytes;) {
    const Key key = part_key(record->position, value->size() / kMaxValueBytes);
    const std::string_view part = transaction_.get(key).value_or("");
    if (part.size() != std::min(bytes - value->size(), kMaxValueBytes)) return damaged_record(key);
    *value += part;
  }
  return value;
}

// It gives up beyond the most that listxattr(2) can return.
Result<std::vector<std::string>> XattrTable::names() {
  constexpr size_t kMaxListBytes = 64 * kKiB;
  std::vector<std::string> names;
  size_t list_bytes = 0;
  for (uint64_t position = 0; inode_.has_xattrs();) {
    TRY_ASSIGN(const std::optional<NamedRecord> record, table_.next(position));
    if (!record) break;
    list_bytes += names.emplace_back(record->name).size() + 1;
    if (list_bytes > kMaxListBytes) return Errc::too_much;
    position = record->position + 1;
  }
  return names;
}

Status XattrTable::set(std::string_view name, std::string_view value) {
  TRY(remove(name));
  TRY_ASSIGN(const uint64_t position, table_.free_position(name));
  table_.put(position, format::encode(format::Xattr{static_cast<uint32_t>(value.size())}), name);
  for (uint64_t part = 0; part * kMaxValueBytes < value.size(); ++part) {
    transaction_.put(part_key(position, part), value.substr(part * kMaxValueBytes, kMaxValueBytes));
  }
  inode_.flags |= format::kInodeHasXattrs;
  return success();
}

Result<XattrRemoval> XattrTable::remove(std::string_view name) {
  if (!inode_.has_xattrs()) return XattrRemoval::absent;
  TRY_ASSIGN(const std::optional<NamedRecord> record, table_.find(name));
  if (!record) return XattrRemoval::absent;
  TRY_ASSIGN(const size_t bytes, value_bytes(*record));
  for (uint64_t part = 0; part * kMaxValueBytes < bytes; ++part) {
    transaction_.erase(part_key(record->position, part));
  }
  table_.erase(record->position);
  return XattrRemoval::removed;
}

Key XattrTable::part_key(uint64_t position, uint64_t part) const {
  return inode_key(inode_.id, Kind::xattr_part, position * format::kPartsPerXattr + part);
}

Result<uint32_t> XattrTable::value_bytes(const NamedRecord& record) const {
  const uint32_t bytes = format::decode<format::Xattr>(record.header)->value_bytes;
  if (bytes > format::kMaxXattrBytes) {
    return damaged_record(inode_key(inode_.id, Kind::xattr, record.position));
  }
  return bytes;
}

}  // namespace mostfs
