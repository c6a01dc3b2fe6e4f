add_library(mostfs_fs STATIC
  blocks/block_allocator.cpp
  blocks/block_ledger.cpp
  blocks/run_map.cpp
  data/file_data.cpp
  data/file_space.cpp
  data/reaper.cpp
  inode/acl.cpp
  inode/attributes.cpp
  inode/inode.cpp
  inode/live_inodes.cpp
  inode/name_table.cpp
  inode/permissions.cpp
  inode/unsynced_files.cpp
  inode/xattr_table.cpp
  names/directory.cpp
  names/namespace.cpp
  tenants/shared_data.cpp
  tenants/tenants.cpp
  upkeep/jobs.cpp
  upkeep/pins.cpp
  upkeep/relocator.cpp
  upkeep/replacer.cpp
  upkeep/salvage.cpp
  upkeep/scrub.cpp
  volume.cpp
)
target_link_libraries(mostfs_fs PUBLIC mostfs_tuner)

add_subdirectory(options)
add_subdirectory(admin)
add_subdirectory(fuse)
