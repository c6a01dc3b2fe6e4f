add_subdirectory(profile)

add_library(mostfs_commands STATIC
  commands/command.cpp
  commands/erase.cpp
  commands/grow.cpp
  commands/hot.cpp
  commands/identify.cpp
  commands/inspect.cpp
  commands/metrics.cpp
  commands/missing.cpp
  commands/move.cpp
  commands/pin.cpp
  commands/profile.cpp
  commands/replace.cpp
  commands/scrub.cpp
  commands/set.cpp
  commands/status.cpp
  commands/sync.cpp
  commands/tenant.cpp
  commands/top.cpp
  commands/where.cpp
  file_requests.cpp
  inspection.cpp
  progress_line.cpp
  quiet_walk.cpp
  watch.cpp
  terminal.cpp
  tree_walk.cpp
  views/hot_text.cpp
  views/prometheus_text.cpp
  views/status_text.cpp
  views/tenant_text.cpp
  views/top_view.cpp
  views/where_text.cpp
)
target_link_libraries(mostfs_commands PUBLIC mostfs_client mostfs_options PRIVATE mostfs_profile)

add_executable(mostfs main.cpp)
target_link_libraries(mostfs PRIVATE mostfs_commands CLI11::CLI11)
# CLI11 takes half as long to compile, and parsing a command line needs no speed.
target_compile_options(mostfs PRIVATE -Og)
