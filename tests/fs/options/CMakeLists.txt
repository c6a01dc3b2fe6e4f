mostfs_add_test(options_test
  SOURCES config_file_test.cpp options_test.cpp quantities_test.cpp table_test.cpp
  LIBRARIES mostfs_options
)
target_compile_definitions(options_test PRIVATE
  OPTIONS_PAGE="${PROJECT_SOURCE_DIR}/docs/guide/options.md")
