// An inode's record, and the counters that go with creating and deleting one.
#pragma once

#include <sys/stat.h>

#include "extent/runtime/clock.h"
#include "extent/store/transaction.h"

namespace mostfs {

constexpr InodeId kRootInode{format::kRootInode};
constexpr uint64_t kMaxFileBytes = std::numeric_limits<int64_t>::max();
constexpr uint32_t kMaxLinks = std::numeric_limits<int32_t>::max();

// An inode as it is held in memory. format::Inode explains the fields.
struct Inode {
  InodeId id{};
  uint32_t mode = 0;
  uint32_t uid = 0;
  uint32_t gid = 0;
  uint32_t links = 0;
  uint32_t generation = 0;
  uint32_t flags = 0;
  uint64_t size_bytes = 0;
  uint64_t blocks = 0;
  uint64_t detail = 0;
  Timestamp accessed;
  Timestamp modified;
  Timestamp changed;
  Timestamp created;
  uint16_t tenant = 0;

  // Returns nothing if the record is malformed.
  static std::optional<Inode> decode(InodeId id, std::string_view value);
  std::string encode() const;

  bool is_directory() const { return S_ISDIR(mode); }
  bool is_regular() const { return S_ISREG(mode); }
  bool has_xattrs() const { return (flags & format::kInodeHasXattrs) != 0; }
  bool is_immutable() const { return (flags & format::kInodeImmutable) != 0; }
  bool is_append_only() const { return (flags & format::kInodeAppendOnly) != 0; }
  InodeId parent() const { return InodeId{detail}; }
  void mark_modified(Timestamp now) { modified = changed = now; }

  Pin pin() const { return static_cast<Pin>(flags >> format::kInodePinShift & format::kPinMask); }
  void set_pin(Pin pin) {
    flags &= ~(format::kPinMask << format::kInodePinShift);
    flags |= uint32_t{raw(pin)} << format::kInodePinShift;
  }
};

// These fail with `stale` if there is no such inode.
Result<Inode> load_inode(Transaction& transaction, InodeId id);
Result<Inode> load_directory(Transaction& transaction, InodeId id);
Result<Inode> load_regular_file(Transaction& transaction, InodeId id);
void save_inode(Transaction& transaction, const Inode& inode);

Result<format::Counters> load_counters(Transaction& transaction);

// These two keep the volume's inode counters up to date. An inode must be erased after all its
// other records.
Result<InodeId> allocate_inode(Transaction& transaction);
Status erase_inode(Transaction& transaction, InodeId id);

}  // namespace mostfs
