add_library(mostfs_everyday STATIC
  bench.cpp
  days.cpp
  ideal_lru.cpp
  idle.cpp
  loads.cpp
  passes.cpp
  random_reads.cpp
  replay.cpp
  report.cpp
  space.cpp
  synced_writes.cpp
  trace.cpp
)
target_link_libraries(mostfs_everyday PUBLIC mostfs_load mostfs_client mostfs_options)

add_executable(everyday main.cpp)
target_link_libraries(everyday PRIVATE mostfs_everyday)

mostfs_add_test(everyday_test
  SOURCES bench_test.cpp ideal_lru_test.cpp trace_test.cpp
  LIBRARIES mostfs_everyday)
