// A policy routes requests and chooses moves. It does no I/O, and cannot lose data: the layers
// below treat its routes as wishes, and carry out its moves safely.
#pragma once

#include "extent/runtime/random.h"
#include "extent/table/extent_io.h"
#include "placement/guidance.h"
#include "placement/heat/heat.h"
#include "placement/settings.h"

namespace mostfs {

// Reads, as a cache counts them.
struct CacheCounts {
  uint64_t hits = 0;
  uint64_t misses = 0;
};

// What a policy decides by.
struct PlacementState {
  const ExtentTable& table;
  const SlotMap& slots;
  const HeatMap& heat;
  const DevicePair& devices;
  Random random;
  PlacementSettings settings;
  Guidance guidance;

  // Why the move that the policy would like is not possible, if so. A string literal.
  std::string_view obstacle;

  CacheCounts cache;  // Of the last whole interval.
};

// Gives `extent` a slot on `to` if it has none, copies `subpages` there, and may drop its other
// slot.
struct Move {
  enum class Purpose : uint8_t { mirror, clean, promote, demote };

  Purpose purpose;
  ExtentId extent;
  Tier to;
  BlockSet subpages;
  bool drop_other = false;
};

// New data takes some blocks of an extent that is open anyway, or a whole extent of its own.
enum class Allocation : uint8_t { blocks, extent };

class Policy {
 public:
  explicit Policy(PlacementState& state) : state_(state) {}
  virtual ~Policy() = default;

  // Called for every request. The answer matters only where there is a choice.
  virtual Tier route_read(const ExtentRange& range) = 0;
  virtual Copies route_write(const ExtentRange& range) = 0;
  virtual Tier place_new_data(Allocation allocation) = 0;

  // New guidance has arrived.
  virtual void begin_interval() {}

  // Called when the last move is over and the migration rate allows another.
  virtual std::optional<Move> next_move() = 0;

 protected:
  double offload_ratio() const {
    return std::min(state_.guidance.offload_ratio, state_.settings.offload_max);
  }
  Tier draw_by_offload_ratio() {
    return state_.random.chance(offload_ratio()) ? Tier::capacity : Tier::performance;
  }

  PlacementState& state_;
};

}  // namespace mostfs
