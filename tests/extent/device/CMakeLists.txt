mostfs_add_test(device_test SOURCES mount_table_test.cpp
  LIBRARIES mostfs_extent mostfs_mount_harness)
