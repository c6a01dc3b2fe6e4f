add_executable(mount.mostfs
  abort_guard.cpp
  daemon.cpp
  detach.cpp
  fusermount.cpp
  heap.cpp
  kernel_mount.cpp
  mount_main.cpp
  next_steps.cpp
  own_scope.cpp
  remount.cpp
  run_program.cpp
  unmount.cpp
)
target_link_libraries(mount.mostfs
  PRIVATE mostfs_client mostfs_control mostfs_fuse mostfs_options mostfs_profile CLI11::CLI11)
# CLI11 takes half as long to compile, and parsing a command line needs no speed.
set_source_files_properties(mount_main.cpp PROPERTIES COMPILE_OPTIONS -Og)
