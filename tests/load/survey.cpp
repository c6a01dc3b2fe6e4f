// Runs steady loads in virtual time, and prints each one's throughput as a share of the limit. It
// is for working on a controller: a row takes about a second.
#include <fmt/core.h>

#include <sstream>

#include "fs/options/options.h"
#include "tests/load/load.h"

namespace {

using namespace mostfs;
using namespace mostfs::testing;
using namespace std::chrono_literals;

constexpr std::string_view kUsage = R"(usage: survey PAIRS READ_PERCENTS DEPTHS [OPTIONS]...
       survey optane-nvme,nvme-sata+,sata-hdd 100,50,0 4,32,128 policy=most policy=tiering

A + after a pair turns realism on. The depths follow each other on one volume.
Each cell is: thousand requests a second, % of the best fixed split, MiB mirrored, and MiB copied
while settling + while measuring.
)";

std::vector<std::string> split(const std::string& list) {
  std::vector<std::string> words;
  std::istringstream stream(list);
  for (std::string word; std::getline(stream, word, ',');) words.push_back(word);
  return words;
}

void print_row(const std::string& pair, const std::string& read_percent, const std::string& depths,
               const std::string& option_list) {
  const Options options = must(parse_mount_options(option_list));
  const auto disks = modelled_pair(pair.substr(0, pair.find('+')), pair.ends_with('+'));
  LoadedVolume volume(
      {.bytes = {1024 * kMiB, 1366 * kMiB}, .disks = disks, .settings = options.volume},
      400 * kMiB);
  fmt::print("{:13}{:>4}% ", pair, read_percent);
  for (const std::string& depth : split(depths)) {
    const Load load{static_cast<uint32_t>(std::stoul(depth)), std::stod(read_percent) / 100};
    const LoadResult settling = volume.apply(load, 15s);
    const LoadResult result = volume.apply(load, 10s);
    fmt::print("| {:5.1f} {:3.0f}% {:3} {:3}+{:<3}", result.rate / 1000,
               100 * result.rate / best_fixed_split(disks, load),
               volume.status().mirrored_bytes / kMiB, settling.copied_bytes / kMiB,
               result.copied_bytes / kMiB);
  }
  fmt::print("| {}\n", option_list);
}

}  // namespace

int main(int argc, char** argv) {
  std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() < 3) {
    fmt::print(stderr, "{}", kUsage);
    return 2;
  }
  if (words.size() == 3) words.emplace_back("policy=most");
  for (const std::string& pair : split(words[0])) {
    for (const std::string& read_percent : split(words[1])) {
      for (size_t i = 3; i < words.size(); ++i) print_row(pair, read_percent, words[2], words[i]);
    }
  }
}
