#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/mount/harness/mount_test.h"

namespace mostfs::testing {

// A test that runs once with each value of the option `writeback`.
class UnderEachWriteback : public MountTest, public ::testing::WithParamInterface<std::string> {
 protected:
  static bool has_writeback() { return GetParam() == "on"; }

  // The options to mount with. It is on by default.
  static std::string options(const std::string& others = "") {
    return has_writeback() ? others : "writeback=off," + others;
  }
};

#define RUN_UNDER_EACH_WRITEBACK(suite)                                      \
  INSTANTIATE_TEST_SUITE_P(Writeback, suite, ::testing::Values("on", "off"), \
                           [](const auto& value) { return value.param; })

// A mounted volume that fsck must find clean when the test ends.
class Mounted : public UnderEachWriteback {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    if (IsSkipped() || HasFailure()) return;
    volume_.emplace(images_.paths());
    volume_->mount(options());
  }

  void TearDown() override {
    if (volume_) volume_->expect_clean();
  }

  TestVolume& volume() { return volume_.value(); }
  std::string path(std::string_view name) { return volume().path(name); }
  std::string shell(const std::string& text) { return volume().shell(text); }
  UniqueFd open(std::string_view name, int flags) { return open_file(path(name), flags); }

  struct stat status_of(std::string_view name) {
    struct stat status{};
    checked(::lstat(path(name).c_str(), &status), name);
    return status;
  }

  // Gives all free space to the file "rest".
  void fill_volume() { shell("fallocate -l $(($(stat -fc '%a * %S' .))) rest"); }

 private:
  ImagePair images_{64 * kMiB, 256 * kMiB};
  std::optional<TestVolume> volume_;
};

// Returns the errno of a system call, or zero if it succeeded.
inline int errno_of(int64_t result) {
  return result < 0 ? errno : 0;
}

inline void write_at(const UniqueFd& file, off_t offset, std::string_view data) {
  const ssize_t written = ::pwrite(file.get(), data.data(), data.size(), offset);
  EXPECT_EQ(checked(static_cast<int>(written), "pwrite"), std::ssize(data));
}

inline bool has_linux(const std::string& version) {
  return attempt(script("/", "{ echo " + version + "; uname -r; } | sort -CV")).exit_code == 0;
}

// Leaves the default policy with at least so much in the mirrored class.
inline void mirror_at_least(const TestVolume& volume, uint64_t bytes) {
  volume.set("policy=mirroring");
  wait_until("it is mirrored", [&] { return volume.status().count("mirrored_bytes") >= bytes; });
  volume.set("policy=most");
}

}  // namespace mostfs::testing
