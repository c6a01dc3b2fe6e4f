// The census is what the checker remembers of each inode between its passes. It takes only 24 bytes
// for a file, so that large volumes fit in memory.
#pragma once

#include <algorithm>
#include <deque>

#include "fs/inode/inode.h"

namespace mostfs {

// Inode numbers from here on count as damage. It is far beyond real ones, and far from overflowing.
constexpr uint64_t kInodeLimit = uint64_t{1} << 62;

struct InodeSummary {
  InodeId id;
  uint32_t links;      // The link count that the inode records.
  uint32_t names = 0;  // The names that were found to lead to it.
  uint8_t type;        // As in format::Entry.
  bool is_deleted;     // Its last name is gone, and a mount will free it.

  static uint8_t type_of(const Inode& inode) { return static_cast<uint8_t>(inode.mode >> 12); }
  bool is_directory() const { return S_ISDIR(uint32_t{type} << 12); }
};

// A directory that is not deleted has this too.
struct DirectorySummary {
  InodeId id;
  InodeId parent;  // The parent that the inode records.
  // The directory in which its name was found, and the position of that name.
  InodeId holder{};
  uint64_t position = 0;
  uint32_t subdirectories = 0;
  InodeId reached_from{};  // The directory from which the search for loops first came here.
};

struct Census {
  std::deque<InodeSummary> inodes;  // Both are in order of id.
  std::deque<DirectorySummary> directories;
  bool has_inode_flags = false;  // Some inode is immutable or append-only.

  void add(const Inode& inode, bool is_deleted) {
    inodes.push_back({inode.id, inode.links, 0, InodeSummary::type_of(inode), is_deleted});
    if (inode.is_directory() && !is_deleted) directories.push_back({inode.id, inode.parent()});
    if (inode.is_immutable() || inode.is_append_only()) has_inode_flags = true;
  }

  // These return null if there is no such inode.
  InodeSummary* inode(InodeId id) { return find(inodes, id); }
  DirectorySummary* directory(InodeId id) { return find(directories, id); }

 private:
  template <class Summary>
  static Summary* find(std::deque<Summary>& summaries, InodeId id) {
    const auto found = std::ranges::lower_bound(summaries, id, {}, &Summary::id);
    return found != summaries.end() && found->id == id ? &*found : nullptr;
  }
};

// Returns an inode to stand in for one that is lost, or for a new directory. Only root may use it.
inline Inode blank_inode(InodeId id, uint32_t type, Timestamp now) {
  Inode inode{id, type | (S_ISDIR(type) ? 0700U : 0600U)};
  inode.links = S_ISDIR(type) ? 2 : 1;
  inode.size_bytes = S_ISDIR(type) ? kBlockBytes : 0;
  inode.created = inode.accessed = inode.modified = inode.changed = now;
  return inode;
}

}  // namespace mostfs
