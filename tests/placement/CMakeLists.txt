mostfs_add_test(placement_test
  SOURCES placement_test.cpp policies/most_test.cpp policies/policies_test.cpp sharing_test.cpp
  LIBRARIES mostfs_load mostfs_options
)
