mostfs_add_test(fs_test
  SOURCES full_volume_test.cpp inode/attributes_test.cpp metadata_room_test.cpp
    names/namespace_test.cpp old_copy_test.cpp data/seek_test.cpp data/unwritten_test.cpp
  LIBRARIES mostfs_checker mostfs_sim
)
