find_package(rapidcheck REQUIRED)

add_library(mostfs_property STATIC property.cpp)
target_link_libraries(mostfs_property PRIVATE GTest::gtest rapidcheck)
target_compile_options(mostfs_property PRIVATE -O0)
