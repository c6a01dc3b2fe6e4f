add_library(mostfs_fs STATIC
  blocks/block_allocator.cpp
  blocks/run_map.cpp
  data/file_data.cpp
  data/file_space.cpp
  data/hot_files.cpp
  data/reaper.cpp
  inode/acl.cpp
  inode/attributes.cpp
  inode/inode.cpp
  inode/live_inodes.cpp
  inode/name_table.cpp
  inode/permissions.cpp
  inode/unsynced_files.cpp
  inode/xattr_table.cpp
  maintenance/jobs.cpp
  maintenance/pins.cpp
  maintenance/relocation.cpp
  maintenance/relocator.cpp
  maintenance/replacer.cpp
  maintenance/run_walk.cpp
  maintenance/salvage.cpp
  maintenance/scrub.cpp
  names/directory.cpp
  names/namespace.cpp
  tenants/tenant_io.cpp
  tenants/tenants.cpp
  volume.cpp
)
target_link_libraries(mostfs_fs PUBLIC mostfs_tuner)

add_subdirectory(options)
add_subdirectory(control)
add_subdirectory(cli)
add_subdirectory(fuse)
add_subdirectory(daemon)
