add_library(mostfs_mount_harness STATIC
  harness/async_requests.cpp
  harness/disks.cpp
  harness/files.cpp
  harness/json.cpp
  harness/loop_device.cpp
  harness/mount_test.cpp
  harness/process.cpp
  harness/test_volume.cpp
  harness/weather.cpp
)
target_link_libraries(mostfs_mount_harness
  PUBLIC GTest::gtest fmt::fmt Threads::Threads
  PRIVATE PkgConfig::rapidjson
)
target_compile_options(mostfs_mount_harness PRIVATE -Og)
target_compile_definitions(mostfs_mount_harness PRIVATE
  MOSTFS_PROGRAMS="${PROJECT_BINARY_DIR}/bin"
  MOSTFS_DISK_SERVER="$<TARGET_FILE:disk_server>"
)
add_dependencies(mostfs_mount_harness disk_server)

mostfs_add_test(mount_harness_test SOURCES harness_test.cpp
  LIBRARIES mostfs_mount_harness LABELS mount)

mostfs_add_test(resources_test SOURCES resources_test.cpp
  LIBRARIES mostfs_extent mostfs_mount_harness LABELS mount)

mostfs_add_test(old_kernel_test SOURCES old_kernel_test.cpp
  LIBRARIES mostfs_fuse mostfs_mount_harness LABELS mount)

mostfs_add_test(mount_test
  SOURCES
    crash_test.cpp
    durable_loads.cpp
    everyday_test.cpp
    round_trip_test.cpp
    verified_io_test.cpp
    wedge_test.cpp
  LIBRARIES mostfs_mount_harness
  LABELS mount
  TIMEOUT 240
)
