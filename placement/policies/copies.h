// Helpers for policies that want a second copy of everything, or of nothing.
#pragma once

#include "placement/policy.h"

namespace mostfs {

constexpr std::string_view kNoRoomForCopies =
    "some data has one copy only: there is no room for more";

// Whether the extent exists and is not pinned.
bool is_movable(const PlacementState& state, ExtentId extent);

// Whether a second copy fits on `tier`, and would not be reclaimed at once.
bool has_room_for_copy(const PlacementState& state, Tier tier);

// Returns the move that gives `extent` a whole copy on `tier`, or nothing if it has one already or
// there is no room.
std::optional<Move> completion_on(PlacementState& state, Tier tier, ExtentId extent);

// Returns a move that gives up a mirror. Another policy may have left it, or a migration that a
// crash cut short.
std::optional<Move> next_unmirroring(const PlacementState& state);

}  // namespace mostfs
