mostfs_add_test(posix_test
  SOURCES applications_test.cpp cache_test.cpp files_test.cpp flags_test.cpp kill_test.cpp
    permissions_test.cpp space_test.cpp sync_test.cpp
  LIBRARIES mostfs_mount_harness
  LABELS mount
  TIMEOUT 240
)
add_dependencies(posix_test fsck.mostfs mkfs.mostfs mostfs mount.mostfs)
