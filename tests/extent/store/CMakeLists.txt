mostfs_add_test(store_test
  SOURCES journal_test.cpp store_test.cpp
  LIBRARIES mostfs_fixture mostfs_property
)
set_target_properties(store_test PROPERTIES UNITY_BUILD ON)
target_compile_options(store_test PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
