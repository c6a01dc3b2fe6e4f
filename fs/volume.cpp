#include "fs/volume.h"

#include "fs/maintenance/maintenance.h"
#include "fs/maintenance/salvage.h"

namespace mostfs {
namespace {

// An inode and an entry with a name of ordinary length, twice, in nodes that are not full.
constexpr uint64_t kBytesPerInode = 512;

StoreSettings store_settings(const VolumeSettings& settings) {
  return {settings.cache_bytes, settings.commit_interval};
}

ForegroundStatus foreground_status(const ForegroundLoad& load, const LoadMeter& meter) {
  const double seconds = in_seconds(std::max(load.recent_time, Duration(1)));
  return {
      .reads = load.total.reads,
      .writes = load.total.writes,
      .seconds = load.total.seconds,
      .recent_reads = load.recent.reads,
      .recent_writes = load.recent.writes,
      .requests_per_second = static_cast<double>(load.recent.reads + load.recent.writes) / seconds,
      .queue_depth = load.recent.seconds / seconds,
      .in_flight = meter.foreground_in_flight()};
}

}  // namespace

Task<Result<std::unique_ptr<Volume>>> Volume::open(Scheduler& scheduler, PerTier<Device*> devices,
                                                   VolumeSettings settings, uint64_t seed,
                                                   DeviceOpener* opener) {
  Random seeds(seed);
  auto pair = std::make_unique<DevicePair>(scheduler, devices);
  CO_TRY_ASSIGN(auto store,
                co_await Store::open(scheduler, *pair, store_settings(settings), seeds.next()));
  auto volume = std::make_unique<Volume>(scheduler, std::move(pair), std::move(store),
                                         std::move(settings), seeds.next(), opener);
  const Status started = co_await volume->start();
  if (started.ok()) co_return volume;
  [[maybe_unused]] const Status the_first_error_says_more = co_await volume->close();
  co_return started.error();
}

Volume::Volume(Scheduler& scheduler, std::unique_ptr<DevicePair> devices,
               std::unique_ptr<Store> store, VolumeSettings settings, uint64_t seed,
               DeviceOpener* opener)
    : scheduler_(scheduler),
      devices_(std::move(devices)),
      store_(std::move(store)),
      settings_(std::move(settings)),
      hosts_(scheduler, *devices_),
      placement_(scheduler, *devices_, *store_, seed),
      gate_(scheduler, *store_, *devices_),
      tuner_(scheduler, *devices_, placement_, gate_),
      allocator_(*store_, placement_, [this] { return reaper_.finish_deletions(); }),
      live_(scheduler,
            [this](InodeId id) {
              hot_files_.forget(id);
              reaper_.reap(id);
            }),
      unsynced_(*store_),
      attributes_(scheduler, *store_, settings_),
      names_(scheduler, *store_, live_, unsynced_, attributes_, settings_),
      data_(scheduler, *store_, placement_, allocator_, live_, unsynced_, attributes_),
      space_(scheduler, *store_, placement_.locator(), allocator_, live_, unsynced_, data_),
      reaper_(scheduler, *store_, live_, allocator_, space_),
      tenants_(scheduler, *store_, gate_),
      tenant_io_(scheduler, data_, attributes_, tenants_, gate_, hot_files_, settings_.placement),
      maintenance_(std::make_unique<Maintenance>(
          VolumeParts{scheduler, *store_, placement_, allocator_, live_, unsynced_}, opener,
          ~seed)) {
  tuner_.configure(settings_.placement);
}

Volume::~Volume() = default;

Task<Status> Volume::start() {
  CO_TRY(co_await placement_.load());
  CO_TRY(co_await tenants_.load());
  const Result<Inode> root = co_await attributes_.get(kRootInode);
  if (!root.ok() && root.error().code() != Errc::stale) co_return root.error();
  if (!root.ok() || !root->is_directory())
    co_return damaged_record(inode_key(kRootInode, Kind::inode));
  co_await maintenance_->jobs.load();
  if (settings_.read_only) co_return success();

  CO_TRY(store_->check_may_write());
  CO_TRY(co_await maintenance_->jobs.recover());
  CO_TRY(co_await store_->start_writing());
  CO_TRY(co_await placement_.start());
  allocator_.start();
  CO_TRY(co_await reaper_.resume());
  co_return co_await maintenance_->start(settings_.discard);
}

// Each layer is stopped even if an earlier one failed.
Task<Status> Volume::close() {
  co_await hosts_.stop();
  co_await gate_.stop();
  co_await maintenance_->stop();
  live_.forget_all();
  co_await reaper_.finish_all();
  const Status synced = co_await sync();
  const Status stopped = co_await placement_.stop();
  CO_TRY(co_await store_->close());
  co_return synced.ok() ? stopped : synced;
}

Task<Status> Volume::sync() {
  co_await tenant_io_.wait_for_writes();
  CO_TRY(co_await store_->make_durable(store_->everything()));
  co_return co_await maintenance_->witness.catch_up();
}

Task<Result<Usage>> Volume::usage() {
  CO_TRY_ASSIGN(const format::Counters counters,
                co_await store_->transact(Intent::read, load_counters));
  const uint64_t free_blocks = std::min(allocator_.free_blocks(), size_blocks());
  const uint64_t free_inodes = free_blocks * kBlockBytes / kBytesPerInode;
  co_return Usage{size_blocks(), free_blocks, counters.inode_count + free_inodes, free_inodes};
}

Task<uint64_t> Volume::assured_bytes() {
  const uint64_t on_hosts = co_await hosts_.free_bytes();
  if (!store_->is_writable() || store_->is_short_of_room()) co_return 0;
  co_return std::min(free_bytes(), on_hosts);
}

VolumeStatus Volume::status() const {
  const PlacementState& state = placement_.state();
  const Locator& locator = placement_.locator();
  const Mover& mover = placement_.mover();
  VolumeStatus status;
  status.label = label_of(store_->superblock());
  status.uuid = uuid_of(store_->superblock());
  status.read_only = !store_->is_writable();
  if (devices_->failure()) status.failure = devices_->failure()->message();
  status.degraded = describe_degradation(*store_);
  status.size_bytes = size_blocks() * kBlockBytes;
  status.free_bytes = std::min(allocator_.free_blocks(), size_blocks()) * kBlockBytes;

  status.activity = state.guidance.activity;
  if (!state.obstacle.empty()) status.activity.append("; ").append(state.obstacle);
  status.offload_ratio = state.guidance.offload_ratio;
  status.mirrored_bytes = locator.mirrored_count() * kExtentBytes;
  status.mirror_copied_bytes = mover.copied_bytes(Move::Purpose::mirror);
  status.cleaned_bytes = mover.copied_bytes(Move::Purpose::clean) + mover.written_home_bytes() +
                         mover.copied_bytes(Move::Purpose::evict) +
                         mover.copied_bytes(Move::Purpose::vacate);
  status.promoted_bytes =
      mover.copied_bytes(Move::Purpose::promote) + mover.copied_bytes(Move::Purpose::pack);
  status.packed_bytes = state.table.packed().subpages() * kBlockBytes;
  status.dirty_bytes = state.table.packed().dirty_subpages() * kBlockBytes;
  status.demoted_bytes = mover.copied_bytes(Move::Purpose::demote);
  status.migrated_bytes = status.mirror_copied_bytes + status.cleaned_bytes +
                          status.promoted_bytes + status.demoted_bytes;
  status.compacted_bytes = maintenance_->compactor.copied_bytes();
  status.budget_bytes = mover.budget().daily_bytes();
  status.budget_spent_bytes = mover.budget().spent_bytes();
  status.unmet_pin_files = maintenance_->pins.stuck_files();
  status.pinning = maintenance_->pins.is_working() || mover.is_meeting_pins() ||
                   maintenance_->compactor.is_working_for_pins();
  status.job = maintenance_->jobs.status();
  status.last_scrub = maintenance_->jobs.last_scrub();

  for (const Tier tier : kTiers) {
    const uint64_t slots = store_->superblock().slot_counts[raw(tier)];
    const DeviceCounters& counters = devices_->counters(tier);
    status.unmet_pin_bytes += locator.misplaced_count(tier) * kExtentBytes;
    status.devices[tier] = {.path = devices_->device(tier).path(),
                            .size_bytes = slots * kExtentBytes,
                            .used_bytes = (slots - state.slots.free(tier)) * kExtentBytes,
                            .read_bytes = counters.read_bytes,
                            .written_bytes = counters.written_bytes,
                            .errors = counters.errors,
                            .latency = tuner_.latency(tier),
                            .pinned_bytes = locator.pinned_count(tier) * kExtentBytes};
    status.devices[tier].foreground =
        foreground_status(tuner_.foreground_load(tier), devices_->meter(tier));
  }
  return status;
}

void Volume::reconfigure(const VolumeSettings& settings) {
  const bool read_only = settings_.read_only;
  settings_ = settings;
  settings_.read_only = read_only;
  store_->reconfigure(store_settings(settings_));
  tuner_.configure(settings_.placement);
}

uint64_t Volume::size_blocks() const {
  uint64_t slots = 0;
  for (const Tier tier : kTiers) {
    const uint32_t usable = store_->slots().usable(tier);
    slots += usable - std::min(usable, store_->node_space().reserved_slots(tier));
  }
  return slots * kBlocksPerExtent;
}

}  // namespace mostfs
