#pragma once

#include <gtest/gtest.h>

#include "fs/maintenance/maintenance.h"
#include "mkfs/fsck/checker.h"
#include "tests/crash/puppet.h"
#include "tests/sim/sim_volume.h"

namespace mostfs::testing {

using namespace std::chrono_literals;

// A volume whose files' contents follow from their inode numbers.
class MaintenanceTest : public ::testing::Test {
 protected:
  static std::string content_of(InodeId file, uint64_t bytes) {
    std::string content(bytes, 'x');
    Random random(raw(file));
    for (uint64_t at = 0; at < bytes; at += 512) content[at] = static_cast<char>(random.next());
    return content;
  }

  InodeId make_file(uint64_t bytes, InodeId parent = kRootInode) {
    const InodeId file = sim_.create(name_of(files_made_++), S_IFREG | 0644, parent);
    must(sim_.write(file, 0, content_of(file, bytes)));
    sim_->data().close_for_writing(file);
    sizes_[file] = bytes;
    return file;
  }
  static std::string name_of(uint64_t number) { return "file" + std::to_string(number); }
  void delete_file(uint64_t number) {
    sizes_.erase(must(sim_.lookup(name_of(number))));
    sim_.unlink(name_of(number));
  }

  Whereabouts where(InodeId file) { return must(sim_.run(sim_->where(file))); }

  Status move(InodeId file, Tier tier) {
    for (std::optional<uint64_t> block = 0; block;) {
      TRY_ASSIGN(block, sim_.run(sim_->maintenance().relocator.step(file, *block, tier)));
    }
    return success();
  }

  // Mirrors the extent. It leaves a Puppet as the policy.
  void mirror(ExtentId extent) {
    Puppet::install(sim_.volume())
        .moves.push_back({Move::Purpose::mirror, extent, Tier::capacity, BlockSet::all()});
    sim_.loop().run_for(1s);
    ASSERT_EQ(sim_->placement().table().valid_on(extent, Tier::capacity), BlockSet::all());
  }

  void expect_contents() {
    for (const auto& [file, bytes] : sizes_) {
      const Result<std::string> read = sim_.read(file, 0, bytes + 1);
      EXPECT_TRUE(read.ok() && *read == content_of(file, bytes)) << "inode " << raw(file);
    }
  }

  void expect_sound() {
    sim_.remount();
    expect_contents();
    must(sim_.unmount());
    EXPECT_TRUE(must(sim_.run(check_volume(sim_.scheduler(), sim_.devices()))).empty());
  }

  SimVolume sim_{{.bytes = {32 * kMiB, 96 * kMiB}}};
  std::map<InodeId, uint64_t> sizes_;
  uint64_t files_made_ = 0;
};

}  // namespace mostfs::testing
