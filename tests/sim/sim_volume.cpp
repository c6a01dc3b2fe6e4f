#include "tests/sim/sim_volume.h"

#include "extent/format/codec.h"
#include "extent/runtime/log.h"
#include "mkfs/format/format_volume.h"

namespace mostfs::testing {
namespace {

bool are_partners(FakeDevice& one, FakeDevice& another) {
  const auto superblock_of = [](FakeDevice& device) {
    const Buffer first(kBlockBytes);
    const Buffer second(kBlockBytes);
    device.image().read(format::kSuperblockOffsets[0], first.bytes());
    device.image().read(format::kSuperblockOffsets[1], second.bytes());
    return newest_superblock(
        std::array{format::as_text(first.bytes()), format::as_text(second.bytes())});
  };
  const Result<Superblock> own = superblock_of(one);
  const Result<Superblock> others = superblock_of(another);
  return own.ok() && others.ok() && check_partners(*own, "", *others, "").ok();
}

}  // namespace

void must(const Status& status) {
  if (!status.ok()) log(Severity::error, status.error().message());
  INVARIANT(status.ok());
}

VirtualTuner::VirtualTuner(Scheduler& scheduler, Tuner& tuner)
    : stopped_(scheduler), running_(scheduler) {
  running_.spawn(run(tuner));
}

Task<> VirtualTuner::stop() {
  stopping_ = true;
  stopped_.notify_all();
  return running_.wait_until_fewer_than(1);
}

Task<> VirtualTuner::run(Tuner& tuner) {
  for (Duration interval = kTuningInterval;;) {
    co_await stopped_.wait_for(interval);
    if (stopping_) co_return;
    const Decision decision = tuner.decide(tuner.measure());
    tuner.apply(decision);
    interval = decision.next_interval;
  }
}

SimVolume::SimVolume(const SimSetup& setup)
    : SimVolume(setup, {Medium{setup.bytes.performance}, Medium{setup.bytes.capacity}}) {
  for (const Tier tier : kTiers) {
    if (setup.sparse) device(tier).medium().make_sparse();
  }
  must(run(format_volume(scheduler(), devices(), {.journal_bytes = setup.journal_bytes},
                         seeds_.next())));
  must(mount());
}

SimVolume::SimVolume(const SimSetup& setup, PerTier<Medium> media)
    : settings_(setup.settings), seeds_(setup.seed) {
  const std::shared_ptr<const Medium> spare = std::exchange(media.performance.spare, nullptr);
  for (const Tier tier : kTiers) {
    devices_[tier] =
        std::make_unique<FakeDevice>(scheduler(), std::string(name(tier)), std::move(media[tier]),
                                     setup.disks[tier], seeds_.next());
  }
  if (!spare) return;
  add_spare(*spare);
  find_members();
}

SimVolume::~SimVolume() {
  [[maybe_unused]] const Status may_have_been_made_to_fail = unmount();
}

PerTier<Medium> SimVolume::media() {
  PerTier<Medium> media{devices_.performance->medium(), devices_.capacity->medium()};
  if (spare_) media.performance.spare = std::make_shared<Medium>(spare_->medium());
  return media;
}

PerTier<Medium> SimVolume::media_after_power_cut(Random& random) {
  PerTier<Medium> media{devices_.performance->medium().after_power_cut(random),
                        devices_.capacity->medium().after_power_cut(random)};
  if (spare_)
    media.performance.spare = std::make_shared<Medium>(spare_->medium().after_power_cut(random));
  return media;
}

Status SimVolume::mount() {
  TRY_ASSIGN(volume_, run(Volume::open(scheduler(), devices(), settings_, seeds_.next(), this)));
  tuner_.emplace(scheduler(), volume_->tuner());
  return success();
}

Status SimVolume::mount_alone(Tier tier) {
  PerTier<Device*> alone;
  alone[tier] = devices_[tier].get();
  VolumeSettings settings = settings_;
  settings.read_only = true;
  TRY_ASSIGN(volume_, run(Volume::open(scheduler(), alone, settings, seeds_.next())));
  tuner_.emplace(scheduler(), volume_->tuner());
  return success();
}

void SimVolume::add_spare(Medium medium, DiskProfile profile) {
  spare_ = std::make_unique<FakeDevice>(scheduler(), "/spare", std::move(medium), profile,
                                        seeds_.next());
}

Task<Result<Device*>> SimVolume::open(std::string path, std::optional<int>) {
  if (!spare_ || path != "/spare") co_return Error(Errc::not_found, path + " does not exist");
  spare_->on_change = devices_.performance->on_change;
  spare_->scatter = devices_.performance->scatter;
  co_return spare_.get();
}

void SimVolume::close(Device& device) {
  for (const Tier tier : kTiers) {
    if (&device == devices_[tier].get()) return devices_[tier].swap(spare_);
  }
}

// As a mount would, which must never have a choice.
void SimVolume::find_members() {
  for (const Tier tier : kTiers) {
    if (!are_partners(*spare_, *devices_[other(tier)])) continue;
    INVARIANT(!are_partners(*devices_.performance, *devices_.capacity));
    return devices_[tier].swap(spare_);
  }
}

Status SimVolume::unmount() {
  if (!volume_) return success();
  run(tuner_->stop());
  tuner_.reset();
  Status closed = run(volume_->close());
  volume_.reset();
  return closed;
}

void SimVolume::remount() {
  must(unmount());
  must(mount());
}

InodeId SimVolume::create(std::string_view name, uint32_t mode, InodeId parent) {
  return must(run(volume_->names().create({parent, name}, {.mode = mode}))).id;
}

Result<InodeId> SimVolume::lookup(std::string_view name, InodeId parent) {
  TRY_ASSIGN(const Inode inode, run(volume_->names().lookup({parent, name})));
  return inode.id;
}

void SimVolume::unlink(std::string_view name, InodeId parent) {
  const InodeId file = must(lookup(name, parent));
  must(run(volume_->names().unlink({parent, name})));
  volume_->live_inodes().forget(file, UINT64_MAX);
}

Status SimVolume::write(InodeId file, uint64_t offset, std::string_view data) {
  return run(write_async(file, offset, data));
}

Result<std::string> SimVolume::read(InodeId file, uint64_t offset, uint64_t bytes) {
  return run(read_async(file, offset, bytes));
}

Task<Status> SimVolume::write_async(InodeId file, uint64_t offset, std::string_view data) {
  for (uint64_t done = 0; done < data.size(); done += kMaxTransferBytes) {
    const std::string_view part = data.substr(done, kMaxTransferBytes);
    const Buffer memory(FileBuffer::memory_bytes(offset + done, part.size()));
    const FileBuffer buffer{memory.data(), offset + done, part.size()};
    std::memcpy(buffer.payload().data(), part.data(), part.size());
    CO_TRY(co_await volume_->data().write(file, buffer));
  }
  co_return success();
}

Task<Result<std::string>> SimVolume::read_async(InodeId file, uint64_t offset, uint64_t bytes) {
  std::string data;
  while (data.size() < bytes) {
    const uint64_t wanted = std::min(bytes - data.size(), kMaxTransferBytes);
    const Buffer memory(FileBuffer::memory_bytes(offset + data.size(), wanted));
    const FileBuffer buffer{memory.data(), offset + data.size(), wanted};
    CO_TRY_ASSIGN(const uint64_t count, co_await volume_->data().read(file, buffer));
    data.append(reinterpret_cast<const char*>(buffer.payload().data()), count);
    if (count < wanted) break;
  }
  co_return data;
}

InodeId SimVolume::create_filled(std::string_view name, uint64_t bytes) {
  const InodeId file = create(name);
  const std::string zeros(kMaxTransferBytes, '\0');
  for (uint64_t done = 0; done < bytes; done += zeros.size()) {
    must(write(file, done, std::string_view(zeros).substr(0, bytes - done)));
  }
  volume_->data().close_for_writing(file);
  return file;
}

}  // namespace mostfs::testing
