// The `mostfs` program. Only this file includes CLI11, which is slow to compile.
#include <CLI/CLI.hpp>
#include <span>

#include "extent/runtime/log.h"
#include "fs/cli/commands/command.h"

namespace mostfs {
namespace {

constexpr int kExitFailure = 1;
constexpr int kExitUsage = 2;

std::vector<Command> all_commands() {
  return {status_command(),   top_command(),     where_command(),  hot_command(),
          metrics_command(),  set_command(),     sync_command(),   pin_command(),
          promote_command(),  demote_command(),  scrub_command(),  grow_command(),
          replace_command(),  missing_command(), tenant_command(), inspect_command(),
          identify_command(), erase_command(),   profile_command()};
}

void declare_command(CLI::App& program, const Command& command) {
  using Count = Command::Operand::Count;
  CLI::App* parser = program.add_subcommand(command.name, command.summary)->group("Commands");
  parser->footer(command.details);
  for (const Command::Operand& operand : command.operands) {
    CLI::Option* option = parser->add_option(operand.name)->description(operand.help);
    option->required(operand.count != Count::any);
    if (operand.count != Count::one) option->expected(1, -1)->allow_extra_args();
  }
  for (const Command::Flag& flag : command.flags) {
    CLI::Option* option = flag.placeholder.empty()
                              ? parser->add_flag(flag.name)->disable_flag_override()
                              : parser->add_option(flag.name)->type_name(flag.placeholder);
    option->description(flag.help);
  }
}

Invocation invocation_of(const CLI::App& parser, const Command& command) {
  Invocation invocation;
  for (const Command::Operand& operand : command.operands) {
    const std::vector<std::string>& given = parser.get_option(operand.name)->results();
    invocation.operands.insert(invocation.operands.end(), given.begin(), given.end());
  }
  for (const Command::Flag& flag : command.flags) {
    const std::vector<std::string>& given = parser.get_option(flag.name)->results();
    if (!given.empty()) invocation.flags[flag.name] = given.back();
  }
  return invocation;
}

int usage_error(const CLI::App& program, const CLI::ParseError& error) {
  const auto chosen = program.get_subcommands();
  if (!chosen.empty()) {
    log(Severity::error, error.what() + ("; see 'mostfs " + chosen[0]->get_name() + " --help'"));
  } else if (const auto unknown = program.remaining(); !unknown.empty()) {
    log(Severity::error, "unknown command '" + unknown[0] + "'; see 'mostfs --help'");
  } else {
    std::cerr << program.help();
  }
  return kExitUsage;
}

// Returns the arguments in reverse, as CLI11 wants them. A file name in square brackets gets "./"
// in front, since CLI11 would read it as a list.
std::vector<std::string> arguments_for_cli11(std::span<char*> argv) {
  std::vector<std::string> arguments;
  for (size_t i = argv.size(); i > 1; --i) {
    const std::string word = argv[i - 1];
    arguments.push_back(word.starts_with('[') && word.ends_with(']') ? "./" + word : word);
  }
  return arguments;
}

int run_program(int argc, char** argv) {
  CLI::App program("Watch and steer a mounted mostfs volume.", "mostfs");
  program.set_version_flag("-V,--version", "mostfs " MOSTFS_VERSION);
  program.require_subcommand(1);
  program.get_formatter()->label("SUBCOMMAND", "COMMAND");
  program.footer(
      "Examples:\n"
      "  mostfs status /mnt\n"
      "  mostfs where /mnt/db\n"
      "  mostfs set /mnt offload_max=50%\n"
      "  mostfs top --help");
  const std::vector<Command> commands = all_commands();
  for (const Command& command : commands) declare_command(program, command);

  try {
    program.parse(arguments_for_cli11({argv, static_cast<size_t>(argc)}));
  } catch (const CLI::Success& request) {
    return program.exit(request);
  } catch (const CLI::ParseError& error) {
    return usage_error(program, error);
  }

  const CLI::App& parser = *program.get_subcommands().front();
  const Command& command = *std::ranges::find(commands, parser.get_name(), &Command::name);
  const Status outcome = command.run(invocation_of(parser, command));
  if (!outcome.ok()) log(Severity::error, outcome.error().message());
  return outcome.ok() ? 0 : kExitFailure;
}

}  // namespace
}  // namespace mostfs

int main(int argc, char** argv) {
  return mostfs::run_program(argc, argv);
}
