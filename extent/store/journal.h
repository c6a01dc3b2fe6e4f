// The journal is a ring of numbered, checksummed records on the performance device. It holds the
// changes since the last checkpoint, from its tail to its head. A record is written only when the
// one before it is durable, so only the last can be torn.
#pragma once

#include <functional>

#include "extent/device/device_pair.h"
#include "extent/member/superblock.h"
#include "extent/store/changes.h"

namespace mostfs {

void encode_change(const Key& key, const Change& change, std::string& body);

// Adds a record's changes to `changes`. If the body is malformed it fails, and adds none.
Status decode_changes(std::string_view body, Changes& changes);

struct JournalPosition {
  uint64_t block = 0;  // It keeps counting past the end of the ring.
  uint64_t sequence = 0;
};

class Journal {
 public:
  Journal(DevicePair& devices, const Superblock& superblock);

  // Collects every record since the checkpoint, and moves the head past them. After an error,
  // `changes` and the head reflect the records before the damage.
  Task<Status> replay(Changes& changes);

  // survivors() is for a journal that may be damaged. It returns every whole record since the
  // checkpoint that can be read, in order, even if others are missing between them.
  struct Survivor {
    JournalPosition position;
    std::string body;
  };
  Task<std::vector<Survivor>> survivors();

  // Overwrites a torn record at the head, so that no piece of a later one can complete it.
  Task<Status> erase_torn_tail();

  // Moves the head at once, writes the record when `after` is durable, and flushes it.
  Task<Status> append(std::string body, FlushMark after);

  // Frees the records before `tail`, which a checkpoint now holds.
  void release_before(JournalPosition tail) { tail_ = tail; }

  JournalPosition tail() const { return tail_; }
  JournalPosition head() const { return head_; }
  uint64_t size_bytes() const { return blocks_ * kBlockBytes; }
  uint64_t used_bytes() const { return (head_.block - tail_.block) * kBlockBytes; }
  static uint64_t record_bytes(uint64_t body_bytes);

 private:
  struct Found {
    uint64_t sequence;
    std::string_view body;
  };

  Task<Result<Buffer>> read_from_tail();
  std::optional<Found> parse_record(std::string_view bytes, uint64_t least_sequence) const;
  Task<Status> write_at(uint64_t block, ConstBytes bytes);
  DeviceOffset offset_of(uint64_t block) const;

  DevicePair& devices_;
  uint64_t blocks_;
  uint64_t salt_;
  JournalPosition tail_;
  JournalPosition head_;
};

}  // namespace mostfs
