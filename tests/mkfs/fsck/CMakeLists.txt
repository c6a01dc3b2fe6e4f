add_library(mostfs_damage STATIC damage.cpp)
target_link_libraries(mostfs_damage PUBLIC mostfs_fixture)
target_compile_options(mostfs_damage PRIVATE -O0)

mostfs_add_test(checker_test SOURCES checker_test.cpp LIBRARIES mostfs_damage)
target_compile_definitions(checker_test PRIVATE
  MOSTFS_FSCK_MANUAL="${PROJECT_SOURCE_DIR}/docs/guide/fsck.md")

mostfs_add_test(fsck_program_test SOURCES fsck_program_test.cpp
  LIBRARIES mostfs_damage mostfs_mount_harness LABELS mount)
add_dependencies(fsck_program_test fsck.mostfs mkfs.mostfs mostfs mount.mostfs)
