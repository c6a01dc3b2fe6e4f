#include "fs/inode/name_table.h"

#include "extent/format/codec.h"

namespace mostfs {

using format::kPositionsPerHash;

uint64_t first_name_position(std::string_view name, uint64_t salt) {
  const uint64_t hash = format::checksum(name, salt) >> (64 - format::kNamePositionBits);
  return hash / kPositionsPerHash * kPositionsPerHash;
}

Result<std::optional<NamedRecord>> NameTable::find(std::string_view name) {
  const uint64_t first = first_name_position(name, salt_);
  for (uint64_t position = first;;) {
    Result<std::optional<NamedRecord>> record = next(position, first + kPositionsPerHash - 1);
    if (!record.ok() || !*record || (*record)->name == name) return record;
    position = (*record)->position + 1;
  }
}

Result<std::optional<NamedRecord>> NameTable::next(uint64_t first_position,
                                                   uint64_t last_position) {
  const std::optional<Record> record =
      transaction_.seek(key_of(first_position), key_of(last_position));
  if (!record) return std::optional<NamedRecord>();
  const std::string_view value = record->value;
  if (value.size() <= header_bytes_ || value.size() > header_bytes_ + format::kMaxNameBytes ||
      record->key.offset >> format::kNamePositionBits != 0) {
    return damaged_record(record->key);
  }
  return std::optional(
      NamedRecord{record->key.offset, value.substr(0, header_bytes_), value.substr(header_bytes_)});
}

Result<uint64_t> NameTable::free_position(std::string_view name) {
  const uint64_t first = first_name_position(name, salt_);
  for (uint64_t position = first; position < first + kPositionsPerHash; ++position) {
    if (!transaction_.get(key_of(position))) return position;
  }
  return Errc::no_space;
}

void NameTable::put(uint64_t position, std::string_view header, std::string_view name) {
  transaction_.put(key_of(position), std::string(header).append(name));
}

}  // namespace mostfs
