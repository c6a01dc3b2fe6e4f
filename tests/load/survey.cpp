// Runs steady loads in virtual time, and prints each one's throughput as a share of the limit. It
// is for working on a controller: a row takes a few seconds.
#include <fmt/core.h>

#include <map>
#include <sstream>

#include "fs/options/options.h"
#include "tests/load/load.h"

namespace {

using namespace mostfs;
using namespace mostfs::testing;

constexpr std::string_view kUsage =
    R"(usage: survey [--FLAG=VALUE]... PAIRS READ_PERCENTS DEPTHS [OPTIONS]...
       survey optane-nvme,nvme-sata+,sata-hdd 100,50,0 4,32,128 policy=most policy=tiering
       survey --data=100,160 --skew=hot,0.8 --settle=60 optane-nvme 100 128

  --data=PERCENTS    The file's size, as a share of the performance device. Default: 39.0625
  --skew=SKEWS       "hot" for 90% of the requests on 20% of the file, or the exponent of a Zipf
                     law over scattered blocks. Default: hot
  --request=KIBS     The size of a request, up to 1024. Default: 4
  --settle=SECONDS   How long each load runs before it is measured. Default: 15
  --measure=SECONDS  How long it is measured. Default: 10
  --seed=SEEDS       Default: 1

The other pairs are real-ssd and real-flash, each beside real-hdd. A + after a pair turns realism
on. The depths follow each other on one volume.
Each cell is: thousand requests a second, % of the best fixed split, P99 in ms, % of the bytes that
the capacity device moved, MiB mirrored, and MiB copied while settling + while measuring.
)";

constexpr PerTier<uint64_t> kDeviceBytes{1024 * kMiB, 1366 * kMiB};

// The settings of one row, by name. In a plan, most are lists with commas.
using Row = std::map<std::string, std::string>;

std::vector<std::string> split(const std::string& list) {
  std::vector<std::string> words;
  std::istringstream stream(list);
  for (std::string word; std::getline(stream, word, ',');) words.push_back(word);
  return words;
}

void print_cell(LoadedVolume& volume, const PerTier<DiskProfile>& disks, const Load& load,
                const Row& row) {
  const LoadResult settling = volume.apply(load, std::chrono::seconds(std::stol(row.at("settle"))));
  const LoadResult result = volume.apply(load, std::chrono::seconds(std::stol(row.at("measure"))));
  fmt::print("| {:5.1f} {:3.0f}% {:5.1f}ms {:4.1f}% {:3} {:3}+{:<3}", result.rate / 1000,
             100 * result.rate / best_fixed_split(disks, load), 1000 * in_seconds(result.p99),
             100 * result.capacity_share, volume.status().mirrored_bytes / kMiB,
             settling.copied_bytes / kMiB, result.copied_bytes / kMiB);
}

void print_row(const Row& row) {
  const std::string& pair = row.at("pair");
  const auto disks = modelled_pair(pair.substr(0, pair.find('+')), pair.ends_with('+'));
  const double data_percent = std::stod(row.at("data"));
  const auto file_mib = static_cast<uint64_t>(data_percent / 100 * kDeviceBytes.performance) / kMiB;
  LoadedVolume volume({.bytes = kDeviceBytes,
                       .disks = disks,
                       .settings = must(parse_mount_options(row.at("options"))).volume,
                       .seed = std::stoul(row.at("seed"))},
                      file_mib * kMiB);
  Load load{.read_share = std::stod(row.at("reads")) / 100,
            .request_bytes = std::stoul(row.at("request")) * kKiB};
  if (row.at("skew") != "hot") load.zipf_exponent = std::stod(row.at("skew"));
  fmt::print("{:13}{:>4.0f}% {:4}{:>4}K{:>4}% ", pair, data_percent, row.at("skew"),
             row.at("request"), row.at("reads"));
  for (const std::string& depth : split(row.at("depths"))) {
    load.depth = static_cast<uint32_t>(std::stoul(depth));
    print_cell(volume, disks, load, row);
  }
  fmt::print("| {}\n", row.at("options"));
}

// One row for each combination of the plan's lists.
std::vector<Row> rows_of(const Row& plan) {
  std::vector<Row> rows{plan};
  for (const char* name : {"pair", "data", "skew", "request", "reads", "seed"}) {
    for (Row& row : std::exchange(rows, {})) {
      for (const std::string& value : split(plan.at(name))) {
        row[name] = value;
        rows.push_back(row);
      }
    }
  }
  return rows;
}

int explain_usage() {
  fmt::print(stderr, "{}", kUsage);
  return 2;
}

}  // namespace

int main(int argc, char** argv) {
  Row plan{{"data", "39.0625"}, {"skew", "hot"},   {"request", "4"},
           {"settle", "15"},    {"measure", "10"}, {"seed", "1"}};
  std::vector<std::string> words;
  for (const std::string& word : std::vector<std::string>(argv + 1, argv + argc)) {
    if (word.starts_with("--")) {
      const size_t equals = word.find('=');
      const auto flag = plan.find(word.substr(2, equals - 2));
      if (equals == std::string::npos || flag == plan.end()) return explain_usage();
      flag->second = word.substr(equals + 1);
    } else {
      words.push_back(word);
    }
  }
  if (words.size() < 3) return explain_usage();
  if (words.size() == 3) words.emplace_back("policy=most");
  plan.insert({{"pair", words[0]}, {"reads", words[1]}, {"depths", words[2]}});
  for (Row& row : rows_of(plan)) {
    for (size_t i = 3; i < words.size(); ++i) {
      row["options"] = words[i];
      print_row(row);
    }
  }
}
