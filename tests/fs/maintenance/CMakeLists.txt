mostfs_add_test(maintenance_test SOURCES devices_test.cpp replace_test.cpp steering_test.cpp
  LIBRARIES mostfs_checker mostfs_crash)
mostfs_add_test(compaction_test SOURCES compaction_test.cpp
  LIBRARIES mostfs_checker mostfs_crash mostfs_load mostfs_options)
