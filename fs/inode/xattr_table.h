// Reads and changes one inode's extended attributes, inside a transaction. Setting one also sets a
// flag in the Inode, which the caller must then save.
#pragma once

#include <string>
#include <vector>

#include "fs/inode/inode.h"
#include "fs/inode/name_table.h"

namespace mostfs {

enum class XattrRemoval { removed, absent };

class XattrTable {
 public:
  XattrTable(Transaction& transaction, Inode& inode, uint64_t salt);

  Result<std::optional<std::string>> get(std::string_view name);
  Result<std::vector<std::string>> names();
  Status set(std::string_view name, std::string_view value);
  Result<XattrRemoval> remove(std::string_view name);

 private:
  Key part_key(uint64_t position, uint64_t part) const;
  Result<uint32_t> value_bytes(const NamedRecord& record) const;

  Transaction& transaction_;
  Inode& inode_;
  NameTable table_;
};

}  // namespace mostfs
