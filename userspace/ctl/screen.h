// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <termios.h>

#include <optional>
#include <string_view>

#include "kernel/fd.h"
#include "model/duration.h"

namespace sps {

// Standard output, for a view that is redrawn. A terminal is taken over, and restored at the end.
// Anything else gets plain text, one frame after another.
class Screen {
 public:
  Screen();
  Screen(const Screen&) = delete;
  Screen& operator=(const Screen&) = delete;
  ~Screen();

  [[nodiscard]] bool is_terminal() const { return terminal_; }
  [[nodiscard]] bool shows_unicode() const { return unicode_; }
  // How many lines fit.
  [[nodiscard]] std::size_t height() const;

  void draw(std::string_view frame);

  // Returns false as soon as the user wants to quit.
  bool wait(Duration time);

 private:
  Fd signals_;
  bool terminal_;
  bool unicode_;
  bool drawn_ = false;
  std::optional<termios> keyboard_;  // as it was
};

}  // namespace sps
