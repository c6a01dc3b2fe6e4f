#include "fs/options/table.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <fstream>
#include <set>

namespace mostfs {
namespace {

// The lines of docs/guide/options.md that are rows of a table and start with a name in backquotes.
std::set<std::string> rows_of_options_page() {
  std::ifstream page(OPTIONS_PAGE);
  std::set<std::string> rows;
  for (std::string line; std::getline(page, line);) {
    if (line.starts_with("| `")) rows.insert(line);
  }
  return rows;
}

std::set<std::string> rows_of_option_table() {
  std::set<std::string> rows;
  for (const OptionRow& row : option_table()) {
    const std::string initial = row.type.show({});
    rows.insert(fmt::format("| `{}` | {} | {} | {} | {} |", row.name, row.type.allowed,
                            initial.empty() ? "none" : initial,
                            row.changes == Changes::live ? "yes" : "no", row.help));
  }
  for (const Shorthand& shorthand : option_shorthands()) {
    rows.insert(
        fmt::format("| `{}` | `{}={}` |", shorthand.word, shorthand.option, shorthand.value));
  }
  return rows;
}

TEST(OptionTable, ThePageOnOptionsHasExactlyItsRows) {
  std::set<std::string> on_page = rows_of_options_page();
  for (const std::string& row : rows_of_option_table()) {
    if (on_page.erase(row) == 0) ADD_FAILURE() << "add to docs/guide/options.md:\n" << row;
  }
  for (const std::string& row : on_page)
    ADD_FAILURE() << "remove from docs/guide/options.md:\n" << row;
}

TEST(OptionTable, ThePageOnOptionsNamesAllThatAreIgnored) {
  std::string page;
  std::getline(std::ifstream(OPTIONS_PAGE), page, '\0');
  for (const std::string_view name : ignored_options()) {
    EXPECT_NE(page.find(fmt::format("`{}`", name)), std::string::npos) << name;
  }
}

TEST(OptionTable, NamesAreUniqueAndDefaultsAreAllowed) {
  for (const OptionRow& row : option_table()) {
    EXPECT_EQ(find_option(row.name), &row) << row.name;
    Options options;
    const std::string initial = row.type.show(options);
    EXPECT_TRUE(initial.empty() || row.type.store(options, initial).ok()) << row.name;
  }
}

TEST(OptionTable, EveryShorthandStandsForSomethingAllowed) {
  for (const Shorthand& shorthand : option_shorthands()) {
    EXPECT_TRUE(parse_mount_options(shorthand.word).ok()) << shorthand.word;
  }
}

TEST(OptionTable, HelpGivesTheRangeAndTheDefault) {
  EXPECT_NE(options_help().find("  commit=TIME  (default 5s, live)\n"), std::string::npos);
  for (const OptionRow& row : option_table()) {
    EXPECT_NE(options_help().find(row.help), std::string::npos) << row.name;
  }
  EXPECT_NE(live_options_help().find("a time from 10ms to 1h"), std::string::npos);
  EXPECT_NE(live_options_help().find("capacity_share "), std::string::npos);
  EXPECT_EQ(live_options_help().find("threads"), std::string::npos);
}

}  // namespace
}  // namespace mostfs
