mostfs_add_test(profile_test
  SOURCES profile_test.cpp
  LIBRARIES mostfs_mount_harness mostfs_profile mostfs_sim
)
