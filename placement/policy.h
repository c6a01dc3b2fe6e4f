// A policy routes requests and chooses moves. It does no I/O, and cannot lose data: the layers
// below treat its routes as wishes, and carry out its moves safely.
#pragma once

#include "extent/runtime/random.h"
#include "extent/table/extent_io.h"
#include "placement/guidance.h"
#include "placement/heat/heat.h"
#include "placement/heat/uses.h"
#include "placement/settings.h"

namespace mostfs {

// Counts the reads that a caching policy found in its cache, and those that it did not.
struct CacheCounts {
  uint64_t hits = 0;
  uint64_t misses = 0;
};

// Everything that a policy may look at when it decides.
struct PlacementState {
  const ExtentTable& table;
  const SlotMap& slots;
  const PackSpace& pack_space;
  const HeatMap& heat;
  UseMap& uses;  // A policy that keeps packed copies also keeps this up to date.
  const DevicePair& devices;
  Random random;
  PlacementSettings settings;
  Guidance guidance;

  // Why the policy cannot make the move that it wants, or empty. It must be a string literal.
  std::string_view obstacle;

  bool budget_is_half_spent = false;  // The rest of the day's migration is kept for sure gains.
  CacheCounts cache;                  // The counts of the last whole interval.
};

// A move for one of the first four purposes gives `extent` a slot on `to` if it has none, copies
// `subpages` there, and may drop its other slot. It first takes away any packed copy.
struct Move {
  enum class Purpose : uint8_t {
    mirror,
    clean,
    promote,
    demote,
    pack,    // Copies `subpages` into the extent's packed copy.
    evict,   // Takes them out of it.
    vacate,  // Frees some of the slots that packed copies share. It names no extent.
  };

  Purpose purpose;
  ExtentId extent;
  Tier to;
  BlockSet subpages;
  bool drop_other = false;

  bool is_of_whole_copy() const { return purpose <= Purpose::demote; }
};

// A first write fills blocks that held no data.
enum class Request : uint8_t { read, first_write, overwrite };

// New data takes some blocks of an extent that is open anyway, or a whole extent of its own.
enum class Allocation : uint8_t { blocks, extent };

class Policy {
 public:
  explicit Policy(PlacementState& state) : state_(state) {}
  virtual ~Policy() = default;

  // These are called for every request. The answer matters only where there is a choice.
  virtual Tier route_read(const ExtentRange& range) = 0;
  virtual Copies route_write(const ExtentRange& range) = 0;
  virtual Tier place_new_data(Allocation allocation) = 0;

  // This is called for every request too, after its route. It says whether the data should be in a
  // packed copy afterwards. The mover takes them all away under a policy that keeps none.
  virtual Packing choose_packing(const ExtentRange&, Request) { return Packing::unwanted; }
  virtual bool keeps_packed_copies() const { return false; }

  // Called when the tuner has given new guidance.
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
