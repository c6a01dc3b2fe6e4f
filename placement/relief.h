// The outcome of a search for space, on behalf of a writer who has none.
#pragma once

namespace mostfs {

enum class Relief {
  none,      // No space is about to become free.
  possible,  // Space may have become free, so it is worth trying again.
};

}  // namespace mostfs
