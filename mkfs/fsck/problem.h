// What can be wrong with a volume. docs/guide/fsck.md explains each kind.
#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>
#include <vector>

namespace mostfs {

enum class Fault {
  superblock_copy,
  marked_damaged,
  feature_bit,
  journal_gap,
  node_copy,
  node_key,
  node_lost,
  root_lost,
  stray_record,
  counters,
  extent_record,
  extent_slot,
  packed_record,
  packed_place,
  old_bytes,
  block_bitmap,
  unwritten_bitmap,
  stale_orphan,
  inode_lost,
  block_count,
  file_size,
  symlink_target,
  run_record,
  run_blocks,
  xattr_record,
  xattr_flag,
  entry_record,
  entry_position,
  entry_target,
  entry_type,
  directory_names,
  directory_parent,
  directory_loop,
  unreachable,
  link_count,
};
constexpr int kFaultCount = static_cast<int>(Fault::link_count) + 1;

struct FaultInfo {
  std::string_view code;
  bool is_harmless;  // Its repair gives up nothing, so nobody needs to be asked.
  std::string_view remedy;
};
FaultInfo info(Fault fault);

struct Problem {
  Fault fault;
  std::string message;  // It may hold any bytes, from file names.

  // Returns "<code>: <message>", fit for a terminal.
  std::string text() const;
};

class Problems {
 public:
  template <class... Arguments>
  void add(Fault fault, fmt::format_string<Arguments...> message, Arguments&&... arguments) {
    list_.push_back({fault, fmt::format(message, std::forward<Arguments>(arguments)...)});
  }

  const std::vector<Problem>& list() const { return list_; }

 private:
  std::vector<Problem> list_;
};

}  // namespace mostfs
