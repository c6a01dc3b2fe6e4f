#include "fs/cli/profile/report_text.h"

#include <fmt/core.h>

#include "extent/runtime/log.h"
#include "fs/cli/profile/analysis.h"
#include "fs/cli/profile/rules.h"
#include "fs/options/quantities.h"

namespace mostfs::profiling {
namespace {

constexpr double kNotableBlankShare = 0.25;

std::string bandwidth_text(double per_second, uint64_t request_bytes) {
  const double bytes = per_second * static_cast<double>(request_bytes);
  return rounded_size(static_cast<uint64_t>(bytes)) + "/s";
}

std::string curves_table(std::string_view title, const std::vector<Curve>& curves,
                         Figures Sample::* kind) {
  std::string text = fmt::format("\n  {:<13} {:>6} {:>11} {:>13} {:>10} {:>10}\n", title, "depth",
                                 "requests/s", "bandwidth", "mean", "p99");
  for (const Curve& curve : curves) {
    const std::optional<Sample> knee = knee_of(curve);
    for (const Sample& sample : curve) {
      const Load& load = sample.load;
      const Figures& figures = sample.*kind;
      const char* remark = "";
      if (knee && knee->load.depth() == load.depth()) remark = "  knee";
      if (!knee && &sample == &curve.back()) remark = "  no knee so far";
      text += fmt::format("  {:>13} {:>6} {:>11.0f} {:>13} {:>10} {:>10}{}\n",
                          exact_size(load.request_bytes), load.depth(), figures.per_second,
                          bandwidth_text(figures.per_second, load.request_bytes),
                          rounded_duration(figures.mean), rounded_duration(figures.p99), remark);
    }
  }
  return text;
}

std::string mixes_table(const std::vector<Sample>& mixes) {
  static constexpr std::string_view kRow = "  {:>13} {:>8} {:>11} {:>11} {:>11}\n";
  std::string text =
      "\n" + fmt::format(kRow, "4K readers", "writers", "read mean", "read p99", "write mean");
  for (const Sample& mix : mixes) {
    text += fmt::format(kRow, mix.load.readers, mix.load.writers, rounded_duration(mix.reads.mean),
                        rounded_duration(mix.reads.p99),
                        mix.load.writers == 0 ? "-" : rounded_duration(mix.writes.mean));
  }
  return text;
}

std::string device_text(const Survey& survey) {
  std::string text = fmt::format("{}: measured over {} of {}\n", printable(survey.path),
                                 rounded_size(survey.span_bytes), rounded_size(survey.size_bytes));
  if (survey.blank_share >= kNotableBlankShare) {
    text += fmt::format(
        "  {:.0f}% of the reads found zeros. Space that was never written may read faster than "
        "data.\n",
        100 * survey.blank_share);
  }
  text += curves_table("Random reads", survey.reads, &Sample::reads);
  if (!survey.writes.empty()) {
    text += curves_table("Random writes", survey.writes, &Sample::writes);
    text += mixes_table(survey.mixes);
  }
  text += "\n  Rules of the Optane SSD's unwritten contract\n";
  for (const Finding& finding : judge_rules(survey)) {
    text += fmt::format("    {:<30} {}: {}\n", finding.rule, verdict_name(finding.verdict),
                        finding.evidence);
  }
  return text;
}

std::string pair_text(const Survey& performance, const Survey& capacity) {
  std::string text = fmt::format(
      "The pair: estimated for mirrored data, against {} alone\n\n"
      "  {:<13} {:>6} {:>13} {:>7} {:>14}\n",
      printable(performance.path), "Random reads", "depth", "bandwidth", "gain", "offload ratio");
  for (const PairEstimate& estimate : estimate_pair(performance, capacity)) {
    text += fmt::format("  {:>13} {:>6} {:>13} {:>6.2f}x {:>13.0f}%\n",
                        exact_size(estimate.request_bytes), estimate.depth,
                        bandwidth_text(estimate.per_second, estimate.request_bytes), estimate.gain,
                        100 * estimate.offload_ratio);
  }
  if (capacity.sequential.random.reads.mean < performance.sequential.random.reads.mean) {
    text += fmt::format("\n  {} answers sooner. The performance device is to be named first.\n",
                        printable(capacity.path));
  }
  return text;
}

}  // namespace

std::string report_text(const std::vector<Survey>& surveys) {
  if (surveys.size() == 1) return device_text(surveys[0]);
  return fmt::format("{}\n{}\n{}", device_text(surveys[0]), device_text(surveys[1]),
                     pair_text(surveys[0], surveys[1]));
}

}  // namespace mostfs::profiling
