#pragma once

#include "tests/fs/maintenance/maintenance_fixture.h"

namespace mostfs::testing {

// A volume whose jobs can be awaited, and whose blocks can be spoilt.
class Devices : public MaintenanceTest {
 protected:
  Jobs& jobs() { return sim_->maintenance().jobs; }

  JobStatus finish_job() {
    for (int i = 0; i < 100'000 && jobs().status().state == kJobRunning; ++i)
      sim_.loop().run_for(10ms);
    return jobs().status();
  }
  JobStatus run_scrub() {
    must(jobs().start_scrub());
    return finish_job();
  }

  DeviceOffset start_of_extent(uint32_t extent, Tier tier) {
    return start_of(sim_->placement().table().slot(ExtentId{extent}, tier));
  }

  void scribble(Tier tier, DeviceOffset offset) { scribble(sim_.device(tier), offset); }
  static void scribble(FakeDevice& device, DeviceOffset offset) {
    const Buffer block(kBlockBytes);
    std::memset(block.data(), '?', block.size());
    device.image().write(offset, block.bytes());
  }

  enum class Breakage { permanent, until_written };

  // Makes reads of that block fail.
  void break_block(Tier tier, DeviceOffset block, Breakage breakage) {
    break_block(sim_.device(tier), block, breakage);
  }
  static void break_block(FakeDevice& device, DeviceOffset block, Breakage breakage) {
    device.on_request = [=, broken = true](const FakeRequest& request) mutable -> Status {
      if (block < request.offset || block >= request.offset + request.bytes) return success();
      if (request.operation == DiskOperation::write && breakage == Breakage::until_written)
        broken = false;
      return broken && request.operation == DiskOperation::read ? Errc::io : success();
    };
  }
};

}  // namespace mostfs::testing
