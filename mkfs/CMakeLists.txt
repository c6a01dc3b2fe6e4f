add_library(mostfs_format STATIC format/format_volume.cpp)
target_link_libraries(mostfs_format PUBLIC mostfs_fs)

add_library(mostfs_checker STATIC
  fsck/checker.cpp
  fsck/draft.cpp
  fsck/feature_check.cpp
  fsck/foundation.cpp
  fsck/inode_check.cpp
  fsck/name_check.cpp
  fsck/packed_check.cpp
  fsck/problem.cpp
  fsck/record_check.cpp
  fsck/space_check.cpp
  fsck/tree_survey.cpp
  fsck/unwritten_check.cpp
  fsck/xattr_check.cpp
)
target_link_libraries(mostfs_checker PUBLIC mostfs_fs)

add_executable(fsck.mostfs fsck/fsck.cpp fsck/fsck_main.cpp)
target_link_libraries(fsck.mostfs PRIVATE mostfs_checker mostfs_options CLI11::CLI11)

add_executable(mkfs.mostfs format/mkfs_main.cpp format/prepare_devices.cpp)
target_link_libraries(mkfs.mostfs PRIVATE mostfs_format mostfs_options CLI11::CLI11)
# CLI11 takes half as long to compile, and parsing a command line needs no speed.
set_source_files_properties(fsck/fsck_main.cpp format/mkfs_main.cpp
  PROPERTIES COMPILE_OPTIONS -Og)
