#include "fs/options/options.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <optional>

#include "extent/runtime/log.h"
#include "fs/options/config_file.h"
#include "fs/options/quantities.h"
#include "fs/options/table.h"

namespace mostfs {
namespace {

constexpr std::string_view kConfigOption = "config";

// An option as the user wrote it.
struct Mention {
  std::string key;
  std::optional<std::string> value;
};

// Keeps a message short whatever it quotes.
std::string excerpt_of(std::string_view text) {
  constexpr size_t kMostBytes = 80;
  return printable(text.substr(0, kMostBytes)) + (text.size() > kMostBytes ? "..." : "");
}

enum class OptionSet { all, live };

std::string names_of_options(OptionSet set) {
  std::vector<std::string_view> names;
  for (const OptionRow& row : option_table()) {
    if (set == OptionSet::all || row.changes == Changes::live) names.push_back(row.name);
  }
  if (set == OptionSet::all) names.push_back(kConfigOption);
  return fmt::format("{}", fmt::join(names, ", "));
}

Error unknown_option(std::string_view key, OptionSet known) {
  return {Errc::invalid, fmt::format("unknown option '{}'; the options are {}", excerpt_of(key),
                                     names_of_options(known))};
}

bool is_ignored_option(std::string_view key) {
  return std::ranges::any_of(ignored_options(), [&](std::string_view name) {
    return name.ends_with('*') ? key.starts_with(name.substr(0, name.size() - 1)) : key == name;
  });
}

Status store_option(Options& options, const OptionRow& row, std::string_view value) {
  if (row.type.store(options, value).ok()) return success();
  return Error(Errc::invalid, fmt::format("{} cannot be '{}'; it takes {}", row.name,
                                          excerpt_of(value), row.type.allowed));
}

Status apply_mention(Options& options, const Mention& mention) {
  const auto& [key, value] = mention;
  const auto shorthand = std::ranges::find(option_shorthands(), key, &Shorthand::word);
  const bool is_shorthand = shorthand != option_shorthands().end();
  if (is_shorthand && !value) {
    return store_option(options, *find_option(shorthand->option), shorthand->value);
  }
  if (const OptionRow* row = find_option(key)) {
    if (value || row->type.placeholder.empty()) {
      return store_option(options, *row, value.value_or("on"));
    }
    return Error(Errc::invalid, fmt::format("{} needs a value: {}", key, row->type.allowed));
  }
  if (is_shorthand) {
    return Error(Errc::invalid, fmt::format("{} takes no value; it stands for {}={}", key,
                                            shorthand->option, shorthand->value));
  }
  return options.sloppy || is_ignored_option(key) ? success() : unknown_option(key, OptionSet::all);
}

Status apply_config_file(Options& options, const std::string& path) {
  TRY_ASSIGN(const auto entries, read_config_file(path));
  for (const ConfigEntry& entry : entries) {
    const Status applied = entry.key == kConfigOption
                               ? Error(Errc::invalid, "a config file cannot name another")
                               : apply_mention(options, {entry.key, entry.value});
    if (!applied.ok()) return applied.error().within(fmt::format("line {}", entry.line));
  }
  return success();
}

Result<std::vector<Mention>> split_mentions(std::string_view list) {
  std::vector<Mention> mentions(1);
  bool quoted = false;
  for (size_t i = 0; i < list.size(); ++i) {
    Mention& last = mentions.back();
    std::string& text = last.value ? *last.value : last.key;
    const std::string_view pair = list.substr(i, 2);
    if (pair == "\\," || pair == "\\\"" || pair == "\\\\") {
      text += list[++i];
    } else if (list[i] == '"') {
      quoted = !quoted;
    } else if (list[i] == ',' && !quoted) {
      mentions.emplace_back();
    } else if (list[i] == '=' && !last.value) {
      last.value.emplace();
    } else {
      text += list[i];
    }
  }
  if (quoted) {
    return Error(Errc::invalid, fmt::format("the option '{}' lacks a closing double quote",
                                            excerpt_of(mentions.back().key)));
  }
  for (Mention& mention : mentions) mention.key = std::string(without_outer_spaces(mention.key));
  std::erase_if(mentions, [](const Mention& each) { return each.key.empty() && !each.value; });
  return mentions;
}

}  // namespace

Result<Options> parse_mount_options(std::string_view comma_list, Options base) {
  TRY_ASSIGN(const auto mentions, split_mentions(comma_list));
  for (const auto& [key, value] : mentions) {
    if (key != kConfigOption) continue;
    if (!value || value->empty()) return Error(Errc::invalid, "config needs a value: a JSON file");
    const Status applied = apply_config_file(base, *value);
    if (!applied.ok()) return applied.error().within(printable(*value));
  }
  for (const Mention& mention : mentions) {
    if (mention.key != kConfigOption) TRY(apply_mention(base, mention));
  }
  if (base.sync) base.volume.dirsync = true;
  return base;
}

Status set_live_option(Options& options, std::string_view key, std::string_view value) {
  const OptionRow* row = find_option(key);
  if (row != nullptr && row->changes == Changes::live) return store_option(options, *row, value);
  if (row == nullptr && key != kConfigOption) return unknown_option(key, OptionSet::live);
  return Error(Errc::invalid, fmt::format("{} cannot change while mounted; those that can are {}",
                                          key, names_of_options(OptionSet::live)));
}

std::vector<std::pair<std::string, std::string>> live_option_values(const Options& options) {
  std::vector<std::pair<std::string, std::string>> values;
  for (const OptionRow& row : option_table()) {
    if (row.changes == Changes::live) values.emplace_back(row.name, row.type.show(options));
  }
  return values;
}

}  // namespace mostfs
