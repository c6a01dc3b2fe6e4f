#include "fs/control/control.h"

#include <gtest/gtest.h>
#include <sys/mman.h>

#include <set>

#include "extent/device/file_device.h"
#include "extent/runtime/event_loop.h"
#include "fs/control/handlers.h"
#include "fs/control/protocol.h"
#include "fs/volume.h"
#include "mkfs/format/format_volume.h"

namespace mostfs {
namespace {

class FakeRequester final : public Requester {
 public:
  explicit FakeRequester(Status standing) : standing_(std::move(standing)) {}

  Task<Status> check_is_administrator() const override { co_return standing_; }
  Task<Result<UniqueFd>> prove_writable_file(std::string, int) const override {
    co_return Errc::denied;
  }

 private:
  Status standing_;
};

const FakeRequester kAdministrator(success());
const FakeRequester kStranger(Errc::not_permitted);

// A new volume on two files in memory.
class ControlTest : public ::testing::Test {
 protected:
  static FileDevice device_in_memory(const char* name, off_t bytes) {
    UniqueFd file(::memfd_create(name, 0));
    EXPECT_EQ(::ftruncate(file.get(), bytes), 0);
    return {name, std::move(file), static_cast<uint64_t>(bytes)};
  }

  void SetUp() override {
    const PerTier<Device*> devices{&performance_, &capacity_};
    ASSERT_TRUE(loop_->run(format_volume(core_.scheduler, devices, {.label = "data"}, 1)).ok());
    volume_ = std::move(*loop_->run(Volume::open(core_.scheduler, devices, {}, 1)));
    control_.emplace(*volume_, Options());
  }
  void TearDown() override {
    if (!volume_) return;
    EXPECT_TRUE(loop_->run(volume_->close()).ok());
  }

  Result<Json> answer_to(const std::string& request, const Requester& caller,
                         InodeId inode = kRootInode) {
    const std::string reply = loop_->run(control_->handle(request, kControlBytes, inode, caller));
    EXPECT_LT(reply.size(), kControlBytes);
    return decode_reply(reply);
  }
  Result<Json> set(const std::string& arguments, const Requester& caller) {
    return answer_to(R"({"command": "set", "arguments": {)" + arguments + "}}", caller);
  }
  Json status() { return *answer_to(R"({"command": "status"})", kStranger); }

  Core core_;
  std::unique_ptr<EventLoop> loop_ = std::move(*EventLoop::create(core_));
  FileDevice performance_ = device_in_memory("fast", 64 * kMiB);
  FileDevice capacity_ = device_in_memory("slow", 128 * kMiB);
  std::unique_ptr<Volume> volume_;
  std::optional<Control> control_;
};

TEST_F(ControlTest, AnyoneMayAskForStatusOrSync) {
  EXPECT_EQ(status()["label"].text(), "data");
  EXPECT_EQ(status()["devices"]["capacity"]["size_bytes"].count(), 128 * kMiB);
  EXPECT_TRUE(answer_to(R"({"command": "sync"})", kStranger).ok());
}

TEST_F(ControlTest, OnlyAnAdministratorMaySet) {
  EXPECT_EQ(set(R"("policy": "tiering")", kStranger).error().code(), Errc::not_permitted);
  EXPECT_EQ(status()["policy"].text(), "most");
  EXPECT_TRUE(set(R"("policy": "tiering")", kAdministrator).ok());
  EXPECT_EQ(status()["policy"].text(), "tiering");
  EXPECT_EQ(set(R"("offload_max": "0.25")", kAdministrator)->compact(), R"({"offload_max":"25%"})");
}

TEST_F(ControlTest, EveryCommandThatIsNotKnownToBeHarmlessIsRefusedToOthers) {
  const std::set<std::string_view> harmless = {"status",  "where", "sync",
                                               "tenants", "heat",  "list"};
  for (const ControlCommand& command : control_commands()) {
    const Result<Json> reply = answer_to(*encode_request({std::string(command.name)}), kStranger);
    const bool refused = !reply.ok() && reply.error().code() == Errc::not_permitted;
    EXPECT_NE(refused, harmless.contains(command.name)) << command.name;
  }
}

TEST_F(ControlTest, OneBadChangeStopsThemAll) {
  EXPECT_EQ(set(R"("policy": "tiering", "threads": "2")", kAdministrator).error().code(),
            Errc::invalid);
  EXPECT_EQ(status()["policy"].text(), "most");
}

TEST_F(ControlTest, WhereOfAnInodeThatIsGoneIsAnError) {
  EXPECT_FALSE(answer_to(R"({"command": "where"})", kAdministrator, InodeId{12345}).ok());
}

TEST_F(ControlTest, BadRequestsGetAnErrorThatFits) {
  EXPECT_EQ(answer_to("\xff{", kAdministrator).error().code(), Errc::invalid);
  EXPECT_TRUE(answer_to(R"({"command": "fly"})", kAdministrator)
                  .error()
                  .message()
                  .ends_with("command 'fly'"));
  const std::string long_name(kControlBytes - 20, 'x');
  EXPECT_EQ(answer_to(R"({"command": ")" + long_name + "\"}", kAdministrator).error().code(),
            Errc::too_large);
}

}  // namespace
}  // namespace mostfs
