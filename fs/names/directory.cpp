#include "fs/names/directory.h"

#include "extent/format/codec.h"

namespace mostfs {
namespace {

constexpr int kTypeShift = 12;

}  // namespace

Directory::Directory(Transaction& transaction, InodeId id, uint64_t salt)
    : transaction_(transaction),
      id_(id),
      table_(transaction, id, Kind::entry, sizeof(format::Entry), salt) {}

Result<std::optional<DirectoryEntry>> Directory::find(std::string_view name) {
  TRY(check_name(name));
  return decode(table_.find(name));
}

Result<std::optional<DirectoryEntry>> Directory::next(uint64_t first_position) {
  return decode(table_.next(first_position));
}

Result<Inode> Directory::load(const DirectoryEntry& entry) {
  Result<Inode> inode = load_inode(transaction_, entry.inode);
  const bool is_sound = inode.ok() && inode->links > 0 && inode->id != kRootInode &&
                        inode->id != id_ && (!inode->is_directory() || inode->parent() == id_);
  if (!is_sound) return damaged_record(inode_key(id_, Kind::entry, entry.position));
  return inode;
}

Status Directory::add(std::string_view name, const Inode& inode) {
  TRY_ASSIGN(const std::optional<DirectoryEntry> present, find(name));
  if (present) return Errc::exists;
  TRY_ASSIGN(const uint64_t position, table_.free_position(name));
  repoint(position, name, inode);
  return success();
}

void Directory::repoint(uint64_t position, std::string_view name, const Inode& inode) {
  const format::Entry entry{raw(inode.id), static_cast<uint8_t>(inode.mode >> kTypeShift)};
  table_.put(position, format::encode(entry), name);
}

Result<std::optional<DirectoryEntry>> Directory::decode(
    const Result<std::optional<NamedRecord>>& found) const {
  TRY(found);
  if (!*found) return std::optional<DirectoryEntry>();
  const NamedRecord& record = **found;
  if (!check_name(record.name).ok())
    return damaged_record(inode_key(id_, Kind::entry, record.position));
  const format::Entry entry = *format::decode<format::Entry>(record.header);
  return std::optional(DirectoryEntry{record.position, InodeId{entry.inode.value()},
                                      uint32_t{entry.type} << kTypeShift, record.name});
}

Status check_name(std::string_view name) {
  if (name.size() > format::kMaxNameBytes) return Errc::name_too_long;
  const bool is_name = !name.empty() && name != "." && name != ".." &&
                       name.find_first_of(std::string_view("/\0", 2)) == std::string_view::npos;
  if (!is_name) return Errc::invalid;
  return success();
}

}  // namespace mostfs
