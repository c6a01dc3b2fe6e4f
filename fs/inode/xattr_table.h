// The records of one inode's extended attributes. It keeps the inode's flag; the caller saves it.
#pragma once

#include <string>
#include <vector>

#include "fs/inode/inode.h"
#include "fs/inode/name_table.h"

namespace mostfs {

class XattrTable {
 public:
  XattrTable(Transaction& transaction, Inode& inode, uint64_t salt);

  Result<std::optional<std::string>> get(std::string_view name);
  Result<std::vector<std::string>> names();
  Status set(std::string_view name, std::string_view value);

  // Whether it was there.
  Result<bool> remove(std::string_view name);

 private:
  Key part_key(uint64_t position, uint64_t part) const;
  Result<uint32_t> value_bytes(const NamedRecord& record) const;

  Transaction& transaction_;
  Inode& inode_;
  NameTable table_;
};

}  // namespace mostfs
