// A Volume puts together every layer below the FUSE adapter. All of it needs the core lock.
#pragma once

#include <memory>

#include "extent/device/host_watch.h"
#include "fs/data/reaper.h"
#include "fs/names/namespace.h"
#include "fs/tenants/tenant_io.h"
#include "fs/volume_settings.h"
#include "fs/volume_status.h"
#include "tuner/tuner.h"

namespace mostfs {

class DeviceOpener;
struct Maintenance;

// The figures that df shows.
struct Usage {
  uint64_t blocks = 0;
  uint64_t free_blocks = 0;
  uint64_t inodes = 0;
  uint64_t free_inodes = 0;  // An estimate: inodes take space as needed.
};

class Volume {
 public:
  // Opens the volume, and recovers it if it needs that. If the settings are read-only, it writes
  // nothing, and one device may be null. `opener` is for replacing a device.
  static Task<Result<std::unique_ptr<Volume>>> open(Scheduler& scheduler, PerTier<Device*> devices,
                                                    VolumeSettings settings, uint64_t seed,
                                                    DeviceOpener* opener = nullptr);
  Volume(Scheduler& scheduler, std::unique_ptr<DevicePair> devices, std::unique_ptr<Store> store,
         VolumeSettings settings, uint64_t seed, DeviceOpener* opener);
  ~Volume();

  // It must run before the destructor, when no request is under way and the tuner has stopped.
  Task<Status> close();

  Namespace& names() { return names_; }
  Attributes& attributes() { return attributes_; }
  FileData& data() { return data_; }
  TenantIo& tenant_io() { return tenant_io_; }
  Tenants& tenants() { return tenants_; }
  FileSpace& space() { return space_; }
  LiveInodes& live_inodes() { return live_; }
  Tuner& tuner() { return tuner_; }
  Placement& placement() { return placement_; }
  Store& store() { return *store_; }
  Maintenance& maintenance() { return *maintenance_; }

  // Makes everything so far durable.
  Task<Status> sync();

  Task<Result<Usage>> usage();
  uint64_t free_bytes() const { return allocator_.free_blocks() * kBlockBytes; }
  // How much new data can be counted on to fit. It is less than free_bytes() if metadata, or the
  // disk under an image, would run out first.
  Task<uint64_t> assured_bytes();
  Task<Result<Whereabouts>> where(InodeId id) { return space_.where(id); }
  VolumeStatus status() const;
  std::optional<FileHeat> heat_of(InodeId id) const {
    return hot_files_.heat_of(id, scheduler_.now());
  }
  std::vector<InodeId> busiest_files() const { return hot_files_.busiest(scheduler_.now()); }

  // This ignores `read_only`, which only open() can set.
  void reconfigure(const VolumeSettings& settings);

 private:
  Task<Status> start();
  uint64_t size_blocks() const;

  Scheduler& scheduler_;
  std::unique_ptr<DevicePair> devices_;
  std::unique_ptr<Store> store_;
  VolumeSettings settings_;
  HostWatch hosts_;
  Placement placement_;
  Gate gate_;
  Tuner tuner_;
  BlockAllocator allocator_;
  HotFiles hot_files_;
  LiveInodes live_;
  UnsyncedFiles unsynced_;
  Attributes attributes_;
  Namespace names_;
  FileData data_;
  FileSpace space_;
  Reaper reaper_;
  Tenants tenants_;
  TenantIo tenant_io_;
  std::unique_ptr<Maintenance> maintenance_;
};

}  // namespace mostfs
