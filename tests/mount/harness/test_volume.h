#pragma once

#include <optional>
#include <string>

#include "tests/mount/harness/disks.h"

namespace mostfs::testing {

// The path of a program that this build ships, such as "mkfs.mostfs".
std::string program(std::string_view name);

// A volume, driven through the shipped programs. If the test fails, the daemon's log is printed.
class TestVolume {
 public:
  // Formats the devices.
  explicit TestVolume(DevicePaths devices, const Command& mkfs_options = {});
  ~TestVolume();

  const DevicePaths& devices() const { return devices_; }
  const std::string& root() const { return root_; }
  std::string path(std::string_view name) const { return root_ + "/" + std::string(name); }

  // Starts the daemon as a child, and returns once it serves. Options are as for -o. A
  // `launcher`, such as prlimit with its options, must turn into the command that follows it.
  void mount(const std::string& options = "", Command launcher = {});

  // Returns once the daemon has exited, which it must do with success.
  void unmount();

  // Unmounts, and mounts with the same options. Nothing stays in the kernel's caches.
  void remount();

  // kill -9, then detaches the dead mount.
  void kill();

  Process& daemon() { return daemon_.value(); }

  // Runs a bash script in the root of the volume, and returns its output. It must succeed.
  std::string shell(const std::string& text, Duration timeout = kPatience) const;

  Json status() const;
  Json where(std::string_view name) const;
  void set(const std::string& key_and_value) const;
  void sync() const;

  Outcome fsck(const Command& options) const;

  // Unmounts if need be, and fails the test unless a full check finds nothing.
  void expect_clean();

 private:
  DevicePaths devices_;
  ScratchDirectory directory_;
  std::string root_;
  std::string options_;
  std::optional<Process> daemon_;
  std::string earlier_logs_;
};

}  // namespace mostfs::testing
