mostfs_add_test(runtime_test SOURCES bounds_test.cpp buffer_test.cpp event_loop_test.cpp
  log_test.cpp scheduler_test.cpp
  LIBRARIES mostfs_extent)
