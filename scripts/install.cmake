# `cmake --install build`, and the Debian package that `cpack --config build/CPackConfig.cmake` makes.
include(GNUInstallDirs)
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME mostfs)

set(system_programs fsck.mostfs mkfs.mostfs mount.mostfs)
install(TARGETS mostfs DESTINATION ${CMAKE_INSTALL_BINDIR})
install(TARGETS ${system_programs} DESTINATION ${CMAKE_INSTALL_SBINDIR})

function(mostfs_install_link directory name target)
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/links/${directory})
  file(CREATE_LINK ${target} ${PROJECT_BINARY_DIR}/links/${directory}/${name} SYMBOLIC)
  install(FILES ${PROJECT_BINARY_DIR}/links/${directory}/${name} DESTINATION ${directory})
endfunction()

# For a remount, mount(8) names the helper after the type in the mount table.
set(mount_aliases mount.fuse.mostfs mount.fuseblk.mostfs)
foreach(alias IN LISTS mount_aliases)
  mostfs_install_link(${CMAKE_INSTALL_SBINDIR} ${alias} mount.mostfs)
endforeach()

# mount(8) looks for helpers in /sbin only, which is /usr/sbin but never /usr/local/sbin.
list(JOIN system_programs " " helpers)
list(JOIN mount_aliases " " aliases)
string(CONFIGURE [[
  if(CMAKE_INSTALL_PREFIX STREQUAL "/usr/local")
    file(MAKE_DIRECTORY $ENV{DESTDIR}/sbin)
    foreach(helper @helpers@ @aliases@)
      message(STATUS "Installing: $ENV{DESTDIR}/sbin/${helper}")
      file(CREATE_LINK /usr/local/@CMAKE_INSTALL_SBINDIR@/${helper} $ENV{DESTDIR}/sbin/${helper}
        SYMBOLIC)
      list(APPEND CMAKE_INSTALL_MANIFEST_FILES /sbin/${helper})
    endforeach()
  endif()
]] link_helpers @ONLY)
install(CODE "${link_helpers}")

set(completions ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES scripts/completion.bash DESTINATION ${completions} RENAME mostfs)
foreach(program IN LISTS system_programs)
  mostfs_install_link(${completions} ${program} mostfs)
endforeach()

# udev takes no variable as the priority of a link, so the rule has a line for each rank that
# `mostfs identify` can give. Disks and RAID devices have priorities of up to 100.
set(rank_lines "")
foreach(rank RANGE 31)
  math(EXPR priority "100 + ${rank}")
  string(APPEND rank_lines "ENV{MOSTFS_RANK}==\"${rank}\", OPTIONS+=\"link_priority=${priority}\"\n")
endforeach()
configure_file(scripts/package/69-mostfs.rules.in 69-mostfs.rules @ONLY)

# udev and systemd look in lib, whatever the directory for libraries is called.
install(FILES ${PROJECT_BINARY_DIR}/69-mostfs.rules DESTINATION lib/udev/rules.d)
install(FILES scripts/package/mostfs-scrub.service scripts/package/mostfs-scrub.timer
  DESTINATION lib/systemd/system)
install(PROGRAMS scripts/package/mostfs-fsck-generator DESTINATION lib/systemd/system-generators)
install(PROGRAMS scripts/package/mostfs-scrub-all DESTINATION ${CMAKE_INSTALL_SBINDIR})
install(FILES scripts/package/magic DESTINATION ${CMAKE_INSTALL_DATADIR}/mostfs)

install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN man EXCLUDE)

find_program(SCDOC scdoc)
if(SCDOC)
  list(TRANSFORM system_programs APPEND .8 OUTPUT_VARIABLE pages)
  list(APPEND pages mostfs.8)
  foreach(page IN LISTS pages)
    set(source ${PROJECT_SOURCE_DIR}/docs/man/${page}.scd)
    add_custom_command(OUTPUT ${page} COMMAND ${SCDOC} < ${source} > ${page} DEPENDS ${source})
    install(FILES ${PROJECT_BINARY_DIR}/${page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
  endforeach()
else()
  message(STATUS "scdoc was not found, so there will be no man pages")
endif()
add_custom_target(man_pages DEPENDS ${pages})
# Whoever has built the programs can install them.
add_dependencies(mostfs man_pages)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The mostfs developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "File system that joins a fast device and a large one")
set(CPACK_PACKAGE_DESCRIPTION
  "A FUSE file system with Mirror-Optimized Storage Tiering. It keeps hot data on\n\
the fast device, and mirrors a little of it to share load between the two.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION admin)
set(CPACK_DEBIAN_PACKAGE_DEPENDS fuse3)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA postinst postrm prerm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${PROJECT_SOURCE_DIR}/scripts/package/)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
