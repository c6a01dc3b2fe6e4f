# The protocol, and its asking side.
add_library(mostfs_client STATIC
  client.cpp
  json.cpp
  protocol.cpp
  reports.cpp
)
target_link_libraries(mostfs_client PUBLIC mostfs_extent PRIVATE PkgConfig::rapidjson)

# The daemon's side.
add_library(mostfs_control STATIC
  control.cpp
  handlers.cpp
  hot_handlers.cpp
  maintenance_handlers.cpp
  tenant_handlers.cpp
)
target_link_libraries(mostfs_control PUBLIC mostfs_client mostfs_options PRIVATE mostfs_fs)
