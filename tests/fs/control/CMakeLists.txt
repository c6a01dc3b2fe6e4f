mostfs_add_test(control_test
  SOURCES control_test.cpp hot_files_test.cpp load_history_test.cpp protocol_test.cpp
  LIBRARIES mostfs_control mostfs_format mostfs_fs mostfs_mount_harness)
target_compile_definitions(control_test PRIVATE
  MONITORING_PAGE="${PROJECT_SOURCE_DIR}/docs/guide/monitoring.md")
