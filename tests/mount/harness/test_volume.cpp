#include "tests/mount/harness/test_volume.h"

#include <fmt/core.h>
#include <gtest/gtest.h>
#include <sys/mount.h>
#include <sys/statfs.h>

#include <csignal>
#include <cstdlib>
#include <exception>
#include <stdexcept>

namespace mostfs::testing {
namespace {

Command on_devices(std::string_view name, Command options, const DevicePaths& devices) {
  options.insert(options.begin(), program(name));
  options.push_back(devices.performance);
  options.push_back(devices.capacity);
  return options;
}

}  // namespace

std::string program(std::string_view name) {
  const char* const daemon = std::getenv("MOSTFS_DAEMON");
  if (name == "mount.mostfs" && daemon != nullptr) return daemon;
  return fmt::format("{}/{}", MOSTFS_PROGRAMS, name);
}

TestVolume::TestVolume(DevicePaths devices, const Command& mkfs_options)
    : devices_(std::move(devices)), root_(directory_.make_directory("mount")) {
  run(on_devices("mkfs.mostfs", mkfs_options, devices_));
}

TestVolume::~TestVolume() {
  if (!::testing::Test::HasFailure() && std::uncaught_exceptions() == 0) return;
  if (daemon_) daemon_->running();
  fmt::print(stderr, "Daemon log:\n{}{}", earlier_logs_, daemon_ ? daemon_->report() : "");
}

void TestVolume::mount(const std::string& options, Command launcher) {
  options_ = options;
  const std::string all_options = fmt::format("foreground,device={}{}{}", devices_.capacity,
                                              options.empty() ? "" : ",", options);
  launcher.insert(launcher.end(),
                  {program("mount.mostfs"), devices_.performance, root_, "-o", all_options});
  daemon_.emplace(launcher);
  wait_until("the volume is mounted", [&] {
    if (!daemon_->running()) throw std::runtime_error(daemon_->report());
    return is_mount_point(root_);
  });
  struct statfs answer = {};
  checked(::statfs(root_.c_str(), &answer), root_);
}

void TestVolume::unmount() {
  run({"umount", root_});
  if (daemon().wait().exit_code != 0) throw std::runtime_error(daemon_->report());
  earlier_logs_ += daemon_->report();
  daemon_.reset();
}

void TestVolume::remount() {
  unmount();
  mount(options_);
}

void TestVolume::kill() {
  daemon().signal(SIGKILL);
  daemon_->wait();
  earlier_logs_ += daemon_->report();
  daemon_.reset();
  checked(::umount2(root_.c_str(), MNT_DETACH), root_);
}

std::string TestVolume::shell(const std::string& text, Duration timeout) const {
  return run(script(root_, text), timeout);
}

Json TestVolume::status() const {
  return Json(run({program("mostfs"), "status", root_, "--json"}));
}

Json TestVolume::where(std::string_view name) const {
  return Json(run({program("mostfs"), "where", path(name), "--json"}));
}

void TestVolume::set(const std::string& key_and_value) const {
  run({program("mostfs"), "set", root_, key_and_value});
}

void TestVolume::sync() const {
  run({program("mostfs"), "sync", root_});
}

Outcome TestVolume::fsck(const Command& options) const {
  return attempt(on_devices("fsck.mostfs", options, devices_));
}

void TestVolume::expect_clean() {
  if (daemon_) unmount();
  const Outcome check = fsck({"-n", "-f"});
  EXPECT_EQ(check.exit_code, 0) << "fsck.mostfs:\n" << check.output << check.errors;
}

}  // namespace mostfs::testing
