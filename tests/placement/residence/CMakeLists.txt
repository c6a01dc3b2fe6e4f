mostfs_add_test(residence_test SOURCES residence_test.cpp uses_test.cpp write_back_test.cpp
  LIBRARIES mostfs_everyday TIMEOUT 300)
