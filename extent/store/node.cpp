#include "extent/store/node.h"

#include <algorithm>

#include "extent/format/codec.h"

namespace mostfs {

using format::NodeHeader;
using format::NodeItem;

Node Node::build(uint8_t level, std::span<const Record> records) {
  Buffer buffer(format::kNodeBytes);
  std::ranges::fill(buffer.bytes(), std::byte{0});
  const auto place = [&](size_t at, std::string_view bytes) {
    INVARIANT(at + bytes.size() <= buffer.size());
    std::ranges::copy(bytes, reinterpret_cast<char*>(buffer.data()) + at);
    return at + bytes.size();
  };

  const NodeHeader header{format::kNodeMagic, level, 0, static_cast<uint16_t>(records.size())};
  size_t item_at = place(0, format::encode(header));
  size_t value_at = item_at + records.size() * sizeof(NodeItem);
  for (const Record& record : records) {
    const NodeItem item{record.key.encode(), static_cast<uint16_t>(value_at),
                        static_cast<uint16_t>(record.value.size())};
    item_at = place(item_at, format::encode(item));
    value_at = place(value_at, record.value);
  }
  return Node(std::move(buffer));
}

Result<Node> Node::parse(Buffer buffer, const format::NodePointer& pointer) {
  Node node(std::move(buffer));
  if (node.checksum() != pointer.checksum) return Error(Errc::corrupt, "it fails its checksum");
  if (node.level() != pointer.level || !node.is_well_formed()) {
    return Error(Errc::corrupt, "it is malformed");
  }
  return node;
}

std::string_view Node::value(size_t index) const {
  const NodeItem& item = items()[index];
  return format::as_text(bytes().subspan(item.value_start, item.value_bytes));
}

format::NodePointer Node::child(size_t index) const {
  return *format::decode<format::NodePointer>(value(index));
}

size_t Node::lower_bound(const Key& key) const {
  const auto below = [&](const NodeItem& item) { return Key::decode(item.key) < key; };
  return static_cast<size_t>(std::ranges::partition_point(items(), below) - items().begin());
}

size_t Node::upper_bound(const Key& key) const {
  const size_t index = lower_bound(key);
  return index < size() && this->key(index) == key ? index + 1 : index;
}

uint64_t Node::checksum() const {
  return format::checksum(format::as_text(bytes()));
}

const NodeHeader& Node::header() const {
  return *reinterpret_cast<const NodeHeader*>(buffer_.data());
}

std::span<const NodeItem> Node::items() const {
  return {reinterpret_cast<const NodeItem*>(buffer_.data() + sizeof(NodeHeader)), size()};
}

bool Node::is_well_formed() const {
  if (header().magic != format::kNodeMagic || level() > format::kMaxTreeLevel || size() == 0 ||
      size() * sizeof(NodeItem) > kCapacityBytes) {
    return false;
  }
  size_t value_at = sizeof(NodeHeader) + size() * sizeof(NodeItem);
  for (size_t i = 0; i < size(); ++i) {
    const NodeItem& item = items()[i];
    if (item.value_start != value_at || item.value_bytes > format::kMaxValueBytes) return false;
    value_at += item.value_bytes;
    if (value_at > format::kNodeBytes || (i > 0 && key(i - 1) >= key(i))) return false;
    if (level() == 0) continue;
    if (item.value_bytes != sizeof(format::NodePointer) || child(i).level != level() - 1) {
      return false;
    }
  }
  return true;
}

}  // namespace mostfs
