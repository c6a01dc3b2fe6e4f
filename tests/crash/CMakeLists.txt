add_library(mostfs_crash STATIC
  client.cpp
  model/file_history.cpp
  model/model.cpp
  model/names.cpp
  observe.cpp
  operations.cpp
  puppet.cpp
  scenarios/compaction.cpp
  scenarios/faults.cpp
  scenarios/maintenance.cpp
  scenarios/packing.cpp
  scenarios/random_runs.cpp
  scenarios/scenarios.cpp
  scenarios/sequences.cpp
  scenarios/steps.cpp
  trial.cpp
)
target_link_libraries(mostfs_crash PUBLIC mostfs_checker mostfs_sim)
target_compile_definitions(mostfs_crash PRIVATE
  MOSTFS_CRASH_SIM="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/crash_sim")
target_compile_options(mostfs_crash PRIVATE $<$<CONFIG:Release>:-O1>)

add_executable(crash_sim crash_sim.cpp)
target_link_libraries(crash_sim PRIVATE mostfs_crash)

mostfs_add_test(crash_test
  SOURCES bad_device_test.cpp crash_test.cpp full_host_test.cpp independence_test.cpp
    overtaking_test.cpp
  LIBRARIES mostfs_crash TIMEOUT 600)
add_dependencies(crash_test crash_sim)

# The sabotage test links altered copies of some sources ahead of the libraries, and so in their stead.
foreach(source IN ITEMS extent/store/committer.cpp extent/store/room.cpp extent/table/extent_table.cpp
    extent/space/block_ledger.cpp extent/packed/pack_index.cpp extent/packed/packed_writer.cpp)
  set(altered ${CMAKE_CURRENT_BINARY_DIR}/sabotaged/${source})
  add_custom_command(OUTPUT ${altered}
    COMMAND ${CMAKE_COMMAND} -DFROM=${PROJECT_SOURCE_DIR}/${source} -DTO=${altered}
      -P ${CMAKE_CURRENT_SOURCE_DIR}/sabotage.cmake
    DEPENDS ${PROJECT_SOURCE_DIR}/${source} sabotage.cmake)
  list(APPEND sabotaged_sources ${altered})
  set_source_files_properties(${altered} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  set_source_files_properties(${PROJECT_SOURCE_DIR}/${source} TARGET_DIRECTORY mostfs_extent
    PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endforeach()
mostfs_add_test(sabotage_test SOURCES rescue_test.cpp sabotage_test.cpp ${sabotaged_sources}
  LIBRARIES mostfs_crash)
