// The choices of move that policies have in common.
#pragma once

#include "placement/policy.h"

namespace mostfs {

constexpr std::string_view kCapacityIsFull = "nothing can be demoted: the capacity device is full";

// Leaves `extent` on `tier` alone.
Move migration_to(Tier tier, ExtentId extent);

// Returns a mirrored extent to the tiered class, on the device to which less has to be copied.
Move unmirroring(const PlacementState& state, ExtentId extent);

// Promotes the hottest extent of the capacity device, or first makes room for it.
std::optional<Move> next_promotion(PlacementState& state);

// Demotes a cold extent while the performance device has too little room for new data.
std::optional<Move> next_demotion_for_headroom(PlacementState& state);

// What must be done under any policy and at any migration rate: giving up second copies when space
// runs low, and making room for metadata.
std::optional<Move> next_required_move(const PlacementState& state);

// The next step in leaving `extent` on `tier` alone: that move, or one that makes room for it.
std::optional<Move> step_toward(const PlacementState& state, ExtentId extent, Tier tier);

// The next step in bringing a pinned extent home, other than one of `passed_over`.
std::optional<Move> next_move_for_pins(const PlacementState& state,
                                       const std::set<ExtentId>& passed_over);

// How many extents can be mirrored without being reclaimed at once; and within the user's limit
// too.
uint64_t room_for_mirrors(const PlacementState& state);
uint64_t mirror_limit(const PlacementState& state);

}  // namespace mostfs
