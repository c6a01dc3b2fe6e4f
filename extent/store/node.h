// A Node is one node of the metadata tree, in its on-disk form. It never changes once it is built.
#pragma once

#include <span>

#include "extent/device/buffer.h"
#include "extent/format/layout.h"
#include "extent/runtime/result.h"
#include "extent/store/key.h"

namespace mostfs {

class Node {
 public:
  static constexpr size_t kCapacityBytes = format::kNodeBytes - sizeof(format::NodeHeader);
  static size_t bytes_for(std::string_view value) {
    return sizeof(format::NodeItem) + value.size();
  }

  // The records must be in key order, and must fit into one node.
  static Node build(uint8_t level, std::span<const Record> records);

  // Checks what was read against its pointer, and against every rule that the accessors rely on.
  static Result<Node> parse(Buffer buffer, const format::NodePointer& pointer);

  uint8_t level() const { return header().level; }
  size_t size() const { return header().count; }
  Key key(size_t index) const { return Key::decode(items()[index].key); }
  std::string_view value(size_t index) const;
  format::NodePointer child(size_t index) const;

  // These return the index of the first key that is not smaller than `key`, and of the first that
  // is larger.
  size_t lower_bound(const Key& key) const;
  size_t upper_bound(const Key& key) const;

  ConstBytes bytes() const { return buffer_.bytes(); }
  uint64_t checksum() const;

 private:
  explicit Node(Buffer buffer) : buffer_(std::move(buffer)) {}

  const format::NodeHeader& header() const;
  std::span<const format::NodeItem> items() const;
  bool is_well_formed() const;

  Buffer buffer_;
};

inline bool is_empty_tree(const format::NodePointer& pointer) {
  return pointer.copies[0].slot == 0;
}

}  // namespace mostfs
