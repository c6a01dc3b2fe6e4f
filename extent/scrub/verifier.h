// Reads every valid copy of some subpages, compares them, and mends one copy from the other.
#pragma once

#include "extent/table/extent_table.h"
#include "extent/table/interlock.h"

namespace mostfs {

// In subpages.
struct Verdict {
  uint32_t lost = 0;        // No copy can be read.
  uint32_t differing = 0;   // Data has no checksums, so the performance device's copy is trusted.
  uint32_t bad_copies = 0;  // Unreadable or differing, beside a good one.
  uint32_t repaired = 0;    // Of those: rewritten, or else no longer valid.
};

// The copies of unwritten subpages need not agree, but a move or a replacement has to read them.
enum class Contents { written, unwritten };

class Verifier {
 public:
  Verifier(Store& store, ExtentTable& table, Interlock& interlock)
      : store_(store), table_(table), interlock_(interlock) {}

  // The extent exists, and the caller keeps writes away from `range`.
  Task<Result<Verdict>> verify(ExtentRange range, Contents contents);

 private:
  struct Copy;

  Task<> read(Copy& copy, BlockSet wanted);
  Task<bool> repair(ExtentId extent, const Copy& bad, const Copy& good, BlockRange blocks);

  Store& store_;
  ExtentTable& table_;
  Interlock& interlock_;
};

}  // namespace mostfs
