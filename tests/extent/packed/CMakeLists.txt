mostfs_add_test(packed_test SOURCES packed_copy_test.cpp packed_record_test.cpp
  LIBRARIES mostfs_crash mostfs_load mostfs_options)
