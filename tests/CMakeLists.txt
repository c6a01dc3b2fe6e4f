find_package(GTest REQUIRED)
include(GoogleTest)

# bin/ holds only what is shipped.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)

# mostfs_add_test(NAME SOURCES file... [LIBRARIES target...] [LABELS label...] [TIMEOUT seconds])
# Builds a GoogleTest program and gives each of its tests to ctest, with the timeout for each.
function(mostfs_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "TIMEOUT" "SOURCES;LIBRARIES;LABELS")
  if(NOT arg_TIMEOUT)
    set(arg_TIMEOUT 120)
  endif()
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} GTest::gtest_main)
  # Assertion macros take twice as long to compile at -O2, and gain nothing from it.
  target_compile_options(${name} PRIVATE -Og)

  # gtest_discover_tests cannot pass a list as a property's value, but labels add up.
  set(properties TIMEOUT ${arg_TIMEOUT})
  foreach(label IN LISTS arg_LABELS)
    list(APPEND properties LABELS ${label})
  endforeach()
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
    PROPERTIES ${properties})
endfunction()

# The harnesses, and the tests that span every layer.
add_subdirectory(model)
add_subdirectory(sim)
add_subdirectory(load)
add_subdirectory(everyday)
add_subdirectory(property)
add_subdirectory(crash)
add_subdirectory(fixture)
add_subdirectory(fuzz)
add_subdirectory(speed)
add_subdirectory(mount)
add_subdirectory(mount/admin)
add_subdirectory(mount/posix)
add_subdirectory(mount/programs)

# These mirror the source folders.
add_subdirectory(extent/device)
add_subdirectory(extent/member)
add_subdirectory(extent/packed)
add_subdirectory(extent/runtime)
add_subdirectory(extent/space)
add_subdirectory(extent/store)
add_subdirectory(extent/table)
add_subdirectory(placement)
add_subdirectory(placement/residence)
add_subdirectory(tuner)
add_subdirectory(fs)
add_subdirectory(fs/blocks)
add_subdirectory(fs/cli)
add_subdirectory(fs/control)
add_subdirectory(fs/maintenance)
add_subdirectory(fs/options)
add_subdirectory(mkfs/fsck)
