mostfs_add_test(mount_admin_test
  SOURCES
    admin_test.cpp
    authority_test.cpp
    ioctl_test.cpp
    refusals_test.cpp
    signatures_test.cpp
    ../programs/private_system.cpp
  LIBRARIES mostfs_client mostfs_mount_harness
  LABELS mount
)
target_compile_definitions(mount_admin_test PRIVATE
  MOSTFS_BUILD="${PROJECT_BINARY_DIR}"
  MOSTFS_CMAKE="${CMAKE_COMMAND}"
)
add_dependencies(mount_admin_test man_pages fsck.mostfs mkfs.mostfs mostfs mount.mostfs)

mostfs_add_test(mount_profile_test
  SOURCES profile_test.cpp LIBRARIES mostfs_mount_harness LABELS mount)
add_dependencies(mount_profile_test fsck.mostfs mkfs.mostfs mostfs mount.mostfs)

mostfs_add_test(mount_monitoring_test
  SOURCES monitoring_test.cpp LIBRARIES mostfs_mount_harness LABELS mount)
add_dependencies(mount_monitoring_test fsck.mostfs mkfs.mostfs mostfs mount.mostfs)
