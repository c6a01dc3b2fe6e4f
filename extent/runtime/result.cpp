#include "extent/runtime/result.h"

#include <system_error>

namespace mostfs {

struct Error::Words {
  std::string cause;
  std::string next_step;
};

Error::Error(Errc code, std::string message) : Error(code, std::move(message), {}) {}

Error::Error(Errc code, std::string cause, std::string next_step)
    : code_(code),
      words_(std::make_shared<const Words>(Words{std::move(cause), std::move(next_step)})) {}

Error Error::from_errno(int number, std::string_view what) {
  return Error(static_cast<Errc>(number)).within(what);
}

std::string Error::message() const {
  return next_step().empty() ? cause() : cause() + "; " + next_step();
}

std::string Error::cause() const {
  return words_ ? words_->cause : std::generic_category().message(static_cast<int>(code_));
}

std::string Error::next_step() const {
  return words_ ? words_->next_step : std::string();
}

Error Error::within(std::string_view context) const {
  return {code_, std::string(context) + ": " + cause(), next_step()};
}

Error Error::with_next_step(std::string_view step) const {
  return next_step().empty() ? Error(code_, cause(), std::string(step)) : *this;
}

}  // namespace mostfs
