// Finds records by name: a directory's entries, or an inode's extended attributes. Each is a fixed
// header and then the name, in one of a few positions that the name's hash selects.
#pragma once

#include "extent/store/transaction.h"

namespace mostfs {

struct NamedRecord {
  uint64_t position;
  std::string_view header;
  std::string_view name;
};

// Returns the first of the format::kPositionsPerHash positions where `name` can be.
uint64_t first_name_position(std::string_view name, uint64_t salt);

class NameTable {
 public:
  NameTable(Transaction& transaction, InodeId owner, Kind kind, size_t header_bytes, uint64_t salt)
      : transaction_(transaction),
        owner_(owner),
        kind_(kind),
        header_bytes_(header_bytes),
        salt_(salt) {}

  Result<std::optional<NamedRecord>> find(std::string_view name);

  // Returns the record with the lowest position in that range, if there is one.
  Result<std::optional<NamedRecord>> next(uint64_t first_position,
                                          uint64_t last_position = kLastOffset);

  // Finds a position for a name that is not there yet. It fails with `no_space` if all the
  // positions for its hash are in use.
  Result<uint64_t> free_position(std::string_view name);

  void put(uint64_t position, std::string_view header, std::string_view name);
  void erase(uint64_t position) { transaction_.erase(key_of(position)); }

 private:
  Key key_of(uint64_t position) const { return inode_key(owner_, kind_, position); }

  Transaction& transaction_;
  InodeId owner_;
  Kind kind_;
  size_t header_bytes_;
  uint64_t salt_;
};

}  // namespace mostfs
