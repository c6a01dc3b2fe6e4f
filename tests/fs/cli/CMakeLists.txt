mostfs_add_test(cli_test
  SOURCES program_test.cpp terminal_test.cpp tree_walk_test.cpp views_test.cpp
  LIBRARIES mostfs_commands mostfs_mount_harness
)
add_dependencies(cli_test mostfs)
target_compile_definitions(cli_test PRIVATE
  MONITORING_PAGE="${PROJECT_SOURCE_DIR}/docs/guide/monitoring.md"
  MOSTFS_PROGRAM="$<TARGET_FILE:mostfs>"
)

add_subdirectory(profile)
