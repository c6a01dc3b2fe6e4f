mostfs_add_test(table_test SOURCES extent_io_test.cpp validity_test.cpp
  LIBRARIES mostfs_crash mostfs_property)
