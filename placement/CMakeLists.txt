add_library(mostfs_placement STATIC
  heat/heat.cpp
  heat/heat_records.cpp
  heat/uses.cpp
  locator.cpp
  mover/budget.cpp
  mover/mover.cpp
  mover/write_back.cpp
  placement.cpp
  policies/caching.cpp
  policies/cleaner.cpp
  policies/copies.cpp
  policies/migrating.cpp
  policies/mirroring.cpp
  policies/most.cpp
  policies/moves.cpp
  policies/netcas.cpp
  policies/spilling.cpp
  policies/striping.cpp
  policies/tiering.cpp
  residence/doorkeeper.cpp
  residence/housekeeper.cpp
  residence/swap_audit.cpp
  residence/victims.cpp
  sharing/device_time.cpp
  sharing/gate.cpp
)
target_link_libraries(mostfs_placement PUBLIC mostfs_extent)
