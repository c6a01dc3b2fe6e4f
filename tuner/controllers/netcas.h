// The splitter of "NetCAS: Dynamic Cache and Backend Device Management in Networked Environments".
// It splits cache hits by what each device achieves alone, which it looks up in a profile, and
// gives the backend less while that is congested.
#pragma once

#include <deque>
#include <map>

#include "tuner/controller.h"

namespace mostfs {

// The throughput and latency of the backend, which is the paper's word for the capacity device.
struct BackendMetrics {
  double bytes_per_second = 0;
  double seconds = 0;
};

// Returns how congested the backend is, from 0 to 1000. The paper calls this drop_permil.
double congestion_score(const BackendMetrics& baseline, const BackendMetrics& now);

// Returns the share of the hits that the cache should serve.
double split_ratio(const PerTier<double>& standalone_rates, double drop_permil);

class NetcasController final : public Controller {
 public:
  Guidance decide(const Measurements& measurements, const Latencies& latencies) override;

 private:
  enum class Mode { no_table, warmup, stable, congestion };

  // A workload is known by its main size class and the logarithm of its depth.
  using Workload = std::pair<size_t, int>;

  void recognise_workload(const Measurements& measurements);
  Guidance populate_table(const Measurements& measurements);
  void monitor(const Measurements& measurements);
  void enter(Mode mode);

  Mode mode_ = Mode::no_table;
  uint32_t epochs_ = 0;  // The epochs spent in this mode.
  std::optional<Workload> workload_;
  uint32_t unlike_epochs_ = 0;
  std::map<Workload, PerTier<double>> table_;
  PerTier<double> rates_;  // What each device achieves alone under this workload.

  std::deque<BackendMetrics> window_;
  BackendMetrics baseline_;
  double drop_permil_ = 0;
};

}  // namespace mostfs
