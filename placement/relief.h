// The outcome of a search for space, on behalf of a writer who has none.
#pragma once

namespace mostfs {

enum class Relief {
  none,      // Nothing is on its way back.
  possible,  // Something has happened, so it is worth trying again.
};

}  // namespace mostfs
