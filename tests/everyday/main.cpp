// Runs everyday loads in virtual time, and prints how mostfs serves each beside an ideal LRU.
#include <fmt/core.h>

#include <filesystem>

#include "extent/runtime/log.h"
#include "fs/options/options.h"
#include "fs/options/quantities.h"
#include "tests/everyday/loads.h"

namespace {

using namespace mostfs;
using namespace mostfs::testing;

constexpr std::string_view kUsage = R"(usage: everyday [OPTION]... [LOAD]...
       everyday passes/small zipf/0.9 -o policy=tiering

Runs the loads that are named, or all of them, on a modelled SSD and hard disk. A name up to a slash
stands for all that begin so. The same arguments always give the same figures.

  --list          show the loads, and run nothing
  --trace PATH    a load that replays lines of seconds,R|W,offset,length
  --tidy PATH     print that trace with the offsets of its replay, and run nothing
  -o OPTIONS      mount options
  --fast PROFILE  the performance device: real-ssd (default) or real-flash
  --seed N        for the loads and the volume (default 1)
  --json          print JSON
)";

enum class Output { text, json, list, help, trace };

struct Invocation {
  Output output = Output::text;
  EverydayLoads loads;
  Trace trace;  // To print.
  Options options;
  std::string fast = "real-ssd";
  uint64_t seed = 1;
};

Status take_value(Invocation& invocation, const std::string& flag, const std::string& value) {
  if (flag == "--trace") {
    TRY_ASSIGN(Trace trace, read_trace(value));
    invocation.loads.push_back(
        replay_load(printable(std::filesystem::path(value).stem().string()), std::move(trace)));
  } else if (flag == "--tidy") {
    TRY_ASSIGN(invocation.trace, read_trace(value));
    invocation.output = Output::trace;
  } else if (flag == "-o") {
    TRY_ASSIGN(invocation.options, parse_mount_options(value, invocation.options));
    if (invocation.options.volume.read_only)
      return Error(Errc::invalid, "the loads write; leave out ro");
  } else if (flag == "--seed") {
    TRY_ASSIGN(invocation.seed, parse_count(value));
  } else if (value == "real-ssd" || value == "real-flash") {
    invocation.fast = value;
  } else {
    return Error(Errc::invalid, "'" + printable(value) + "' is neither real-ssd nor real-flash");
  }
  return success();
}

Result<Invocation> parse_arguments(const std::vector<std::string>& words) {
  Invocation invocation;
  for (size_t index = 0; index < words.size(); ++index) {
    const std::string& word = words[index];
    if (word == "--json") {
      invocation.output = Output::json;
    } else if (word == "--list") {
      invocation.output = Output::list;
    } else if (word == "--help" || word == "-h") {
      return Invocation{.output = Output::help};
    } else if (word == "--trace" || word == "--tidy" || word == "-o" || word == "--seed" ||
               word == "--fast") {
      if (++index == words.size()) return Error(Errc::invalid, word + " needs a value; see --help");
      const Status taken = take_value(invocation, word, words[index]);
      if (!taken.ok()) return taken.error().within(word);
    } else if (word.starts_with('-')) {
      return Error(Errc::invalid, "there is no option " + printable(word) + "; see --help");
    } else {
      TRY_ASSIGN(const EverydayLoads named, loads_named(word));
      invocation.loads.insert(invocation.loads.end(), named.begin(), named.end());
    }
  }
  if (invocation.loads.empty()) invocation.loads = built_in_loads();
  return invocation;
}

Conditions conditions_of(const Invocation& invocation) {
  Conditions conditions{.settings = invocation.options.volume, .seed = invocation.seed};
  conditions.disks.performance = disk_profile(invocation.fast).value();
  return conditions;
}

void print_text(const Invocation& invocation) {
  fmt::print("Modelled {} and real-hdd, in virtual time\n", invocation.fast);
  for (const EverydayLoad& load : invocation.loads) {
    fmt::print("\n{}: {}\n", load.name, load.summary);
    fmt::print("{}", report_text(load.run(conditions_of(invocation))));
  }
}

void print_json(const Invocation& invocation) {
  Json loads = Json::array();
  for (const EverydayLoad& load : invocation.loads) {
    Json entry = Json::object().add("name", load.name).add("summary", load.summary);
    add_report(entry, load.run(conditions_of(invocation)));
    loads.append(std::move(entry));
  }
  Json options = Json::object();
  for (const auto& [key, value] : live_option_values(invocation.options)) options.add(key, value);
  Json all = Json::object();
  all.add("performance_device", invocation.fast).add("seed", invocation.seed);
  fmt::print("{}\n", all.add("options", options).add("loads", loads).pretty());
}

void print_trace(const Trace& trace) {
  for (const TracedRequest& request : trace.requests) {
    fmt::print("{:.9f},{},{},{}\n", in_seconds(request.time),
               request.direction == Direction::read ? 'R' : 'W', request.offset, request.bytes);
  }
}

}  // namespace

int main(int argc, char** argv) {
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  const Result<Invocation> invocation = parse_arguments({argv + 1, argv + argc});
  if (!invocation.ok()) {
    fmt::print(stderr, "everyday: {}\n", invocation.error().message());
    return 2;
  }
  switch (invocation->output) {
    case Output::text: print_text(*invocation); break;
    case Output::json: print_json(*invocation); break;
    case Output::trace: print_trace(invocation->trace); break;
    case Output::help: fmt::print("{}", kUsage); break;
    case Output::list:
      for (const EverydayLoad& load : invocation->loads)
        fmt::print("{:22}{}\n", load.name, load.summary);
      break;
  }
}
