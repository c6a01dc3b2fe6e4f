// Changes to the metadata that are not in the tree yet.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "extent/store/key.h"

namespace mostfs {

struct Change {
  std::optional<std::string> value;  // It is empty if the key was erased.

  // The key was erased, and is known to be neither in the tree nor on its way there. So only the
  // journal has to record the erasure.
  bool hides_nothing = false;

  // The change has yet to be put into a journal record.
  bool pending = false;

  size_t value_bytes() const { return value ? value->size() : 0; }
};

using Changes = std::map<Key, Change>;

// The most that one transaction may add to the journal. Longer work goes in steps.
constexpr uint64_t kMaxTransactionBytes = 96 * kKiB;

// Returns how many bytes the change takes in a journal record.
inline uint64_t journal_bytes(const Change& change) {
  return sizeof(format::JournalChange) + change.value_bytes();
}

inline uint64_t journal_bytes(const Changes& changes) {
  uint64_t bytes = 0;
  for (const auto& [key, change] : changes) bytes += journal_bytes(change);
  return bytes;
}

}  // namespace mostfs
