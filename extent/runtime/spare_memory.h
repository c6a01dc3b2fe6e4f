// Memory that is set aside for when the system refuses more.
//
// A large buffer that cannot be had is an error for its request. But coroutine frames, strings and
// tree nodes are allocated in too many places for that, so they fall back on this spare memory,
// while the daemon takes no new requests.
#pragma once

namespace mostfs {

// Sets the memory aside, and makes operator new draw on it.
void keep_spare_memory();

// Replaces what has been drawn. Returns whether the spare memory is whole, or none is kept.
bool refill_spare_memory();

// Frees a piece, so that a failed allocation is worth trying again. It aborts if none is left.
void draw_on_spare_memory();

}  // namespace mostfs
