#include <fmt/core.h>

#include "extent/runtime/log.h"
#include "fs/cli/commands/command.h"
#include "fs/cli/inspection.h"

namespace mostfs {
namespace {

std::string field_text(const Json& value) {
  return printable(value.is_text() ? value.text() : value.compact());
}

// Returns a table with a line for each field, and a column for each superblock.
std::string superblock_columns(const std::vector<Json>& superblocks) {
  if (superblocks.empty()) return "  none\n";
  std::string text;
  for (const Json& field : superblocks.front().children()) {
    const std::string first = field_text(field);
    std::string values;
    bool all_agree = true;
    for (const Json& superblock : superblocks) {
      const std::string value = field_text(superblock[field.key()]);
      values += fmt::format("{:<16} ", value);
      all_agree = all_agree && value == first;
    }
    values.erase(values.find_last_not_of(' ') + 1);
    text += fmt::format("  {:<22} {}\n", field.key(), all_agree ? first : values);
  }
  return text;
}

// Returns a table with a line for each object, under a line of their keys.
std::string inspection_table(const std::vector<Json>& rows) {
  if (rows.empty()) return "  none\n";
  static constexpr size_t kLeastWidth = 11;
  const auto line = [](const Json& row, const auto& text_of) {
    std::string text;
    for (const Json& field : row.children()) {
      text += fmt::format("  {:>{}}", text_of(field), std::max(field.key().size(), kLeastWidth));
    }
    return text + "\n";
  };
  std::string text = line(rows.front(), [](const Json& field) { return field.key(); });
  for (const Json& row : rows) text += line(row, field_text);
  return text;
}

std::string inspection_text(const Json& volume) {
  std::string text = fmt::format("Superblocks\n{}\nJournal since the checkpoint\n{}\nExtents\n{}",
                                 superblock_columns(volume["superblocks"].children()),
                                 inspection_table(volume["journal"].children()),
                                 inspection_table(volume["extents"].children()));
  text += "\nPacked copies\n" + inspection_table(volume["packed"].children());
  const std::vector<Json>& errors = volume["errors"].children();
  if (!errors.empty()) text += "\nErrors\n";
  for (const Json& error : errors) text += fmt::format("  {}\n", field_text(error));
  return text;
}

Status run_inspect(const Invocation& invocation) {
  const std::vector<std::string>& paths = invocation.operands;
  if (paths.size() > 2) return Error(Errc::invalid, "a volume has two devices");
  TRY_ASSIGN(const Json volume, inspect_volume(paths[0], paths.size() == 2 ? paths[1] : ""));
  return print_output(invocation.flags.contains("--json") ? volume.pretty()
                                                          : inspection_text(volume));
}

}  // namespace

Command inspect_command() {
  return {.name = "inspect",
          .summary = "Show the superblocks, journal, extents and packed copies on the devices",
          .operands = {{"DEVICE", "Either device of a volume, mounted or not"},
                       {"OTHER", "The other; by default it is searched for",
                        Command::Operand::Count::any}},
          .flags = {json_flag()},
          .details =
              "It writes nothing. Validity is in subpages of 4 KiB, and slot 0 means none.\n\n"
              "Examples:\n"
              "  mostfs inspect /dev/nvme0n1p3\n"
              "  mostfs inspect --json fast.img slow.img",
          .run = run_inspect};
}

}  // namespace mostfs
