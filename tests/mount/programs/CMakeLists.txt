mostfs_add_test(programs_test
  SOURCES daemon_test.cpp member_test.cpp mkfs_test.cpp private_system.cpp system_test.cpp
  LIBRARIES mostfs_extent mostfs_mount_harness LABELS mount
)
target_compile_definitions(programs_test PRIVATE
  MOSTFS_BUILD="${PROJECT_BINARY_DIR}"
  MOSTFS_CMAKE="${CMAKE_COMMAND}"
  MOSTFS_CPACK="${CMAKE_CPACK_COMMAND}"
  MOSTFS_SOURCE="${PROJECT_SOURCE_DIR}"
)
add_dependencies(programs_test fsck.mostfs mkfs.mostfs mostfs mount.mostfs)
