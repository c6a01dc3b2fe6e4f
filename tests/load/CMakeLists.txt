add_library(mostfs_load STATIC load.cpp zipf.cpp)
target_link_libraries(mostfs_load PUBLIC mostfs_sim)

add_executable(survey survey.cpp)
target_link_libraries(survey PRIVATE mostfs_load mostfs_options)

mostfs_add_test(load_test SOURCES load_test.cpp zipf_test.cpp LIBRARIES mostfs_load mostfs_options)
