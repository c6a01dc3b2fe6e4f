// For policies that want second copies of everything, or of nothing.
#pragma once

#include "placement/policy.h"

namespace mostfs {

constexpr std::string_view kNoRoomForCopies =
    "some data has one copy only: there is no room for more";

// It exists, and the user has not pinned it.
bool is_movable(const PlacementState& state, ExtentId extent);

// Whether a second copy fits on `tier`, and would not be reclaimed at once.
bool has_room_for_copy(const PlacementState& state, Tier tier);

// Gives `extent` a whole copy on `tier`. Nothing if it has one, or if there is no room.
std::optional<Move> completion_on(PlacementState& state, Tier tier, ExtentId extent);

// Gives up a mirror that another policy left, or a move that a crash cut short.
std::optional<Move> next_unmirroring(const PlacementState& state);

}  // namespace mostfs
