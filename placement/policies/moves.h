// Ways to choose a move, which the policies and the mover have in common. They only return a move,
// or nothing if none is wanted or possible; the mover carries it out.
#pragma once

#include "placement/policy.h"

namespace mostfs {

constexpr std::string_view kCapacityIsFull = "nothing can be demoted: the capacity device is full";

// Returns how many slots of the performance device should be kept free for new data.
uint64_t headroom_slots(const SlotMap& slots);

// Returns the move that frees slots of packed copies.
Move vacating();

// Returns the move after which `extent` is only on `tier`.
Move migration_to(Tier tier, ExtentId extent);

// Returns a mirrored extent to the tiered class, on the device to which less has to be copied.
Move unmirroring(const PlacementState& state, ExtentId extent);

// Promotes the hottest extent of the capacity device, or first makes room for it.
std::optional<Move> next_promotion(PlacementState& state);

// Demotes a cold extent while the performance device has too little room for new data.
std::optional<Move> next_demotion_for_headroom(PlacementState& state);

// Returns a move that must be made under any policy and at any migration rate. It gives up a second
// copy when space runs low, or makes room for metadata.
std::optional<Move> next_required_move(const PlacementState& state);

// Returns the migration of `extent` to `tier`, or an eviction that makes room for it. There is none
// while the slot that it needs is still being released.
std::optional<Move> step_toward(const PlacementState& state, ExtentId extent, Tier tier);

// Returns an extent that is pinned to `tier`, is misplaced, and is not in `passed_over`.
std::optional<ExtentId> first_misplaced(const PinTable& pins, Tier tier,
                                        const std::set<ExtentId>& passed_over);

// Returns the next step toward its device for a misplaced extent that is not in `passed_over`.
std::optional<Move> next_move_for_pins(const PlacementState& state,
                                       const std::set<ExtentId>& passed_over);

// Returns how many extents can be mirrored before required moves would start to give mirrors up.
uint64_t room_for_mirrors(const PlacementState& state);
// Returns the same, but at most what `mirror_max` allows.
uint64_t mirror_limit(const PlacementState& state);

// Returns how many more slots packed copies can take, in the volume as a whole, before required
// moves would start to give second copies up.
uint64_t room_for_pack_slots(const PlacementState& state);

}  // namespace mostfs
