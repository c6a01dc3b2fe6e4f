add_library(mostfs_fuse STATIC
  attribute_operations.cpp
  attribute_privileges.cpp
  caller.cpp
  data_operations.cpp
  file_ends.cpp
  flag_operations.cpp
  foreign_thread.cpp
  handles.cpp
  handshake.cpp
  intake.cpp
  kernel_cache.cpp
  kernel_protocol.cpp
  kill_watch.cpp
  killed_callers.cpp
  lanes.cpp
  lull_watch.cpp
  maintenance_operations.cpp
  name_operations.cpp
  notifier.cpp
  pipes.cpp
  request.cpp
  server.cpp
  transfer.cpp
  transfer_operations.cpp
)
target_link_libraries(mostfs_fuse PUBLIC mostfs_fs PRIVATE mostfs_client PkgConfig::fuse3)
target_compile_definitions(mostfs_fuse PRIVATE FUSE_USE_VERSION=312)
