add_library(mostfs_placement STATIC
  heat/heat.cpp
  heat/heat_records.cpp
  locator.cpp
  mover/budget.cpp
  mover/mover.cpp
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
  sharing/device_time.cpp
  sharing/gate.cpp
)
target_link_libraries(mostfs_placement PUBLIC mostfs_extent)
