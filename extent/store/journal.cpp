#include "extent/store/journal.h"

#include <fmt/core.h>

#include "extent/format/codec.h"

namespace mostfs {

using format::JournalChange;
using format::JournalHeader;

namespace {

// No real record is this far ahead of the tail, and a sequence number that is could overflow.
constexpr uint64_t kMaxSequenceLead = uint64_t{1} << 32;

// Bounds a search of the whole ring. Every block of a damaged one could claim to start a record
// that is as long as the ring, and each claim costs a checksum.
class SearchBudget {
 public:
  explicit SearchBudget(uint64_t ring_bytes) : bytes_(8 * ring_bytes) {}

  bool allows(std::string_view candidate, uint64_t least_sequence) {
    const auto header = format::take<JournalHeader>(candidate);
    if (!header || header->magic != format::kJournalMagic || header->sequence < least_sequence ||
        header->change_bytes > std::min<uint64_t>(candidate.size(), bytes_)) {
      return false;
    }
    bytes_ -= header->change_bytes;
    return true;
  }

 private:
  uint64_t bytes_;
};

}  // namespace

void encode_change(const Key& key, const Change& change, std::string& body) {
  const auto size = static_cast<uint16_t>(change.value ? change.value->size() : format::kErased);
  body += format::encode(JournalChange{key.encode(), size});
  if (change.value) body += *change.value;
}

Status decode_changes(std::string_view body, Changes& changes) {
  std::vector<std::pair<Key, Change>> decoded;
  while (!body.empty()) {
    const auto header = format::take<JournalChange>(body);
    if (!header) return Errc::corrupt;
    Change& change = decoded.emplace_back(Key::decode(header->key), Change()).second;
    if (header->value_bytes == format::kErased) continue;
    if (header->value_bytes > std::min(body.size(), format::kMaxValueBytes)) return Errc::corrupt;
    change.value = body.substr(0, header->value_bytes);
    body.remove_prefix(header->value_bytes);
  }
  for (auto& [key, change] : decoded) changes.insert_or_assign(key, std::move(change));
  return success();
}

Journal::Journal(DevicePair& devices, const Superblock& superblock)
    : devices_(devices),
      blocks_(superblock.journal_blocks),
      salt_(superblock.salt),
      tail_{superblock.journal_tail_block, superblock.journal_tail_sequence},
      head_(tail_) {}

Task<Status> Journal::replay(Changes& changes) {
  CO_TRY_ASSIGN(const Buffer ring, co_await read_from_tail());
  const auto damage = [&] {
    return Error(Errc::corrupt,
                 fmt::format("{}: journal record {} is damaged; run fsck.mostfs",
                             devices_.device(Tier::performance).path(), head_.sequence));
  };

  std::string_view rest = format::as_text(ring.bytes());
  while (const std::optional<Found> record = parse_record(rest, head_.sequence)) {
    if (record->sequence != head_.sequence || !decode_changes(record->body, changes).ok()) {
      co_return damage();
    }
    const uint64_t bytes = record_bytes(record->body.size());
    rest.remove_prefix(bytes);
    head_ = {head_.block + bytes / kBlockBytes, head_.sequence + 1};
  }
  // A later record proves that the one at the head was once whole.
  for (SearchBudget budget(size_bytes()); !rest.empty(); rest.remove_prefix(kBlockBytes)) {
    if (budget.allows(rest, head_.sequence) && parse_record(rest, head_.sequence))
      co_return damage();
  }
  co_return success();
}

Task<std::vector<Journal::Survivor>> Journal::survivors() {
  Result<Buffer> ring = co_await read_from_tail();
  if (!ring.ok()) {
    ring = Buffer(size_bytes());
    for (uint64_t done = 0; done < blocks_; ++done) {
      const Bytes block = ring->bytes().subspan(done * kBlockBytes, kBlockBytes);
      const Status status = co_await devices_.read(Tier::performance, offset_of(tail_.block + done),
                                                   block, Traffic::metadata);
      if (!status.ok()) std::ranges::fill(block, std::byte{0});
    }
  }
  std::vector<Survivor> found;
  JournalPosition next = tail_;
  SearchBudget budget(size_bytes());
  for (std::string_view rest = format::as_text(ring->bytes()); !rest.empty();) {
    uint64_t bytes = kBlockBytes;
    const std::optional<Found> record =
        budget.allows(rest, next.sequence) ? parse_record(rest, next.sequence) : std::nullopt;
    if (record) {
      found.push_back({{next.block, record->sequence}, std::string(record->body)});
      next.sequence = record->sequence + 1;
      bytes = record_bytes(record->body.size());
    }
    next.block += bytes / kBlockBytes;
    rest.remove_prefix(bytes);
  }
  co_return found;
}

Task<Status> Journal::erase_torn_tail() {
  if (used_bytes() == size_bytes()) co_return success();
  const Buffer zeros(kBlockBytes);
  std::ranges::fill(zeros.bytes(), std::byte{0});
  co_return co_await write_at(head_.block, zeros.bytes());
}

Task<Status> Journal::append(std::string body, FlushMark after) {
  CO_TRY_ASSIGN(const Buffer record, Buffer::allocate(record_bytes(body.size())));
  const JournalPosition position = head_;
  head_ = {head_.block + record.size() / kBlockBytes, head_.sequence + 1};
  INVARIANT(used_bytes() <= size_bytes());

  auto& header = *reinterpret_cast<JournalHeader*>(record.data());
  header = {0, format::kJournalMagic, static_cast<uint32_t>(body.size()), position.sequence};
  const Bytes rest = record.bytes().subspan(sizeof(header));
  std::memcpy(rest.data(), body.data(), body.size());
  std::ranges::fill(rest.subspan(body.size()), std::byte{0});
  const std::string_view covered =
      format::as_text(record.bytes().first(sizeof(header) + body.size()));
  header.checksum = format::checksum(covered.substr(sizeof(header.checksum)), salt_);

  CO_TRY(co_await devices_.flush(after));
  CO_TRY(co_await write_at(position.block, record.bytes()));
  co_return co_await devices_.flush(devices_.mark(Tier::performance));
}

uint64_t Journal::record_bytes(uint64_t body_bytes) {
  return round_up(sizeof(JournalHeader) + body_bytes, kBlockBytes);
}

// Reads the whole ring, starting at the tail, so that no record wraps around in the buffer.
Task<Result<Buffer>> Journal::read_from_tail() {
  CO_TRY_ASSIGN(Buffer ring, Buffer::allocate(size_bytes()));
  for (uint64_t done = 0; done < blocks_;) {
    const uint64_t block = (tail_.block + done) % blocks_;
    const uint64_t count = std::min({blocks_ - done, blocks_ - block, kMiB / kBlockBytes});
    const Bytes piece = ring.bytes().subspan(done * kBlockBytes, count * kBlockBytes);
    CO_TRY(co_await devices_.read(Tier::performance, offset_of(block), piece, Traffic::metadata));
    done += count;
  }
  co_return ring;
}

std::optional<Journal::Found> Journal::parse_record(std::string_view bytes,
                                                    uint64_t least_sequence) const {
  std::string_view rest = bytes;
  const auto header = format::take<JournalHeader>(rest);
  if (!header || header->magic != format::kJournalMagic || header->sequence < least_sequence ||
      header->sequence - tail_.sequence > kMaxSequenceLead || header->change_bytes > rest.size()) {
    return std::nullopt;
  }
  const std::string_view covered = bytes.substr(0, sizeof(JournalHeader) + header->change_bytes);
  if (header->checksum != format::checksum(covered.substr(sizeof(header->checksum)), salt_)) {
    return std::nullopt;
  }
  return Found{header->sequence, rest.substr(0, header->change_bytes)};
}

Task<Status> Journal::write_at(uint64_t block, ConstBytes bytes) {
  while (!bytes.empty()) {
    const ConstBytes piece =
        bytes.first(std::min<uint64_t>(bytes.size(), (blocks_ - block % blocks_) * kBlockBytes));
    CO_TRY(co_await devices_.write(Tier::performance, offset_of(block), piece, Traffic::metadata));
    block += piece.size() / kBlockBytes;
    bytes = bytes.subspan(piece.size());
  }
  co_return success();
}

DeviceOffset Journal::offset_of(uint64_t block) const {
  return format::kJournalStart + block % blocks_ * kBlockBytes;
}

}  // namespace mostfs
