add_library(mostfs_profile STATIC
  analysis.cpp
  load_generator.cpp
  profile_file.cpp
  report_text.cpp
  rules.cpp
  survey.cpp
)
target_link_libraries(mostfs_profile PUBLIC mostfs_client PRIVATE mostfs_options)
