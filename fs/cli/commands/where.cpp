#include <fmt/core.h>

#include <set>

#include "extent/runtime/log.h"
#include "fs/cli/commands/command.h"
#include "fs/cli/file_requests.h"
#include "fs/cli/views/where_text.h"

namespace mostfs {
namespace {

// Counts a file once in each row and once in the total, however many names lead to it.
class WhereSurvey {
 public:
  explicit WhereSurvey(const Invocation& invocation)
      : row_per_file_(invocation.flags.contains("--files")),
        trees_may_overlap_(invocation.operands.size() > 1) {}

  void add_tree(const std::string& root) {
    // Even an empty directory must be refused if it is not on mostfs.
    if (const auto status = ask_for_status(root); !status.ok()) return complain(status.error());
    const Result<Pin> pin = pin_of_path(root);
    if (!pin.ok()) return complain(pin.error().within(root));
    tree_ = {.path = root, .pins = {*pin}};
    if (!row_per_file_) table.total.pins.insert(*pin);
    in_tree_.clear();
    walk_files(
        root, [this](const WalkedFile& file) { return add_file(file); },
        [this](const Error& error) { complain(error); });
    if (!row_per_file_) table.rows.push_back(tree_);
    ++trees;
  }

  WhereTable table;
  size_t trees = 0;
  size_t failures = 0;

 private:
  using FileId = std::pair<dev_t, ino_t>;

  Status add_file(const WalkedFile& file) {
    TRY_ASSIGN(const Whereabouts bytes, locate_file(file));
    TRY_ASSIGN(const Pin pin, pin_of_path(file.short_path));
    const FileId id{file.attributes.st_dev, file.attributes.st_ino};
    const bool may_recur = trees_may_overlap_ || file.attributes.st_nlink > 1;
    if (!may_recur || in_tree_.insert(id).second) tree_.add_file(bytes, pin);
    if (!may_recur || in_total_.insert(id).second) table.total.add_file(bytes, pin);
    if (row_per_file_) table.rows.emplace_back(WhereRow{file.path}).add_file(bytes, pin);
    return success();
  }

  void complain(const Error& error) {
    log(Severity::error, error.message());
    ++failures;
  }

  bool row_per_file_;
  bool trees_may_overlap_;
  WhereRow tree_;
  std::set<FileId> in_tree_;
  std::set<FileId> in_total_;
};

Status run_where(const Invocation& invocation) {
  WhereSurvey survey(invocation);
  for (const std::string& root : invocation.operands) survey.add_tree(root);
  if (survey.trees > 0) {
    const bool as_json = invocation.flags.contains("--json");
    TRY(print_output(as_json ? to_json(survey.table).pretty() : where_text(survey.table)));
  }
  if (survey.failures == 0) return success();
  return Error(Errc::io, fmt::format("{} path{} could not be examined", survey.failures,
                                     survey.failures == 1 ? "" : "s"));
}

}  // namespace

Command where_command() {
  return {.name = "where",
          .summary = "Show which device holds the data of files and trees",
          .operands = {trees_operand()},
          .flags = {{"--files", "List every file of a tree, not its sum"}, json_flag()},
          .details =
              "Each byte counts in one column, and holes in none. The pin of a tree is \"mixed\"\n"
              "if its files and its top directory do not all have the same.\n\n"
              "Examples:\n"
              "  mostfs where /mnt/db/main.sqlite\n"
              "  mostfs where /mnt/*\n"
              "  mostfs where --files --json /mnt/db",
          .run = run_where};
}

}  // namespace mostfs
