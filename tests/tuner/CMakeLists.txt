mostfs_add_test(tuner_test SOURCES controllers/throughput_test.cpp signal_test.cpp
  LIBRARIES mostfs_load mostfs_options)
