#include "fs/control/handlers.h"

#include <fmt/core.h>

#include <array>

#include "extent/runtime/log.h"
#include "fs/control/hot_handlers.h"
#include "fs/control/maintenance_handlers.h"
#include "fs/control/reports.h"
#include "fs/control/tenant_handlers.h"
#include "fs/volume.h"

namespace mostfs {
namespace {

Task<Result<Json>> answer_status(ControlCall call) {
  co_return to_json(StatusReport{call.volume.status(), live_option_values(call.options)});
}

Task<Result<Json>> answer_where(ControlCall call) {
  CO_TRY_ASSIGN(const Whereabouts whereabouts, co_await call.volume.where(call.inode));
  co_return to_json(whereabouts);
}

Task<Result<Json>> answer_sync(ControlCall call) {
  CO_TRY(co_await call.volume.sync());
  co_return Json::object();
}

// Applies every change or none, and answers with the values as they were understood.
Task<Result<Json>> answer_set(ControlCall call) {
  Options changed = call.options;
  for (const Json& argument : call.arguments.children()) {
    CO_TRY(set_live_option(changed, argument.key(), argument.text()));
  }
  call.options = changed;
  call.volume.reconfigure(changed.volume);

  Json values = Json::object();
  for (const auto& [key, value] : live_option_values(changed)) {
    if (!call.arguments[key].is_text()) continue;
    log(Severity::info, fmt::format("set {}={}", key, value));
    values.add(key, value);
  }
  co_return values;
}

}  // namespace

std::span<const ControlCommand> control_commands() {
  using enum ControlCommand::Access;
  static constexpr auto kCommands = std::to_array<ControlCommand>({
      {"status", anyone, answer_status},
      {"where", anyone, answer_where},
      {"sync", anyone, answer_sync},  // It does no more than anyone's fsync.
      {"tenants", anyone, answer_tenants},
      {"heat", anyone, answer_heat},
      {"list", anyone, answer_list},
      {"busiest", administrator, answer_busiest},
      {"set-tenant", administrator, answer_set_tenant},
      {"remove-tenant", administrator, answer_remove_tenant},
      {"set", administrator, answer_set},
      {"pin", administrator, answer_pin},
      {"move", administrator, answer_move},
      {"scrub", administrator, answer_scrub},
      {"faults", administrator, answer_faults},
      {"grow", administrator, answer_grow},
      {"replace", administrator, answer_replace},
      {"cancel", administrator, answer_cancel},
  });
  return kCommands;
}

}  // namespace mostfs
