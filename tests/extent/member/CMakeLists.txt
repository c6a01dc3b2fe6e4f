mostfs_add_test(member_test SOURCES members_test.cpp superblock_test.cpp
  LIBRARIES mostfs_extent mostfs_mount_harness)
