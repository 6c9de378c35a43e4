// SPDX-License-Identifier: GPL-2.0
#include "ctl/screen.h"

#include <langinfo.h>
#include <poll.h>
#include <sys/ioctl.h>

#include <array>
#include <clocale>
#include <csignal>

#include "kernel/clock.h"
#include "kernel/event_loop.h"
#include "model/error.h"

namespace sps {
namespace {

// The other screen, no cursor, and long lines cut off; and back.
constexpr const char* kEnter = "\033[?1049h\033[?25l\033[?7l";
constexpr const char* kLeave = "\033[?7h\033[?25h\033[?1049l";
constexpr const char* kHome = "\033[H";
constexpr const char* kClearLine = "\033[K";
constexpr const char* kClearBelow = "\033[J";

bool on_terminal() {
  const char* name = std::getenv("TERM");
  return isatty(STDOUT_FILENO) != 0 && name != nullptr && std::string_view(name) != "dumb";
}

bool locale_is_utf8() {
  std::setlocale(LC_CTYPE, "");
  return std::string_view(nl_langinfo(CODESET)) == "UTF-8";
}

}  // namespace

Screen::Screen()
    : signals_(catch_signals({SIGINT, SIGTERM, SIGHUP, SIGQUIT})),
      terminal_(on_terminal()),
      unicode_(terminal_ && locale_is_utf8()) {
  if (!terminal_) {
    return;
  }
  if (termios mode{}; tcgetattr(STDIN_FILENO, &mode) == 0) {
    keyboard_ = mode;
    mode.c_lflag &= ~(ICANON | ECHO);
    mode.c_cc[VSUSP] = _POSIX_VDISABLE;
    tcsetattr(STDIN_FILENO, TCSANOW, &mode);
  }
  std::fputs(kEnter, stdout);
}

Screen::~Screen() {
  if (terminal_) {
    std::fputs(kLeave, stdout);
    std::fflush(stdout);
  }
  if (keyboard_) {
    tcsetattr(STDIN_FILENO, TCSANOW, &*keyboard_);
  }
}

std::size_t Screen::height() const {
  winsize size{};
  return terminal_ && ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row > 0
             ? size.ws_row - 1U
             : SIZE_MAX;
}

void Screen::draw(std::string_view frame) {
  std::string text;
  if (terminal_) {
    text = kHome;
    for (std::size_t room = height(); room > 0 && !frame.empty(); --room) {
      const std::string_view line = frame.substr(0, frame.find('\n'));
      text += fmt::format("{}{}\n", kClearLine, line);
      frame.remove_prefix(std::min(line.size() + 1, frame.size()));
    }
    text += kClearBelow;
  } else {
    text = fmt::format("{}{}", std::exchange(drawn_, true) ? "\n" : "", frame);
  }
  if (std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0) {
    fail_errno("cannot write to standard output");
  }
}

bool Screen::wait(Duration time) {
  std::array<pollfd, 2> inputs{
      {{signals_.get(), POLLIN, 0}, {keyboard_ ? STDIN_FILENO : -1, POLLIN, 0}}};
  for (const Duration end = read_clock() + time; time > Duration::zero();
       time = end - read_clock()) {
    const timespec timeout = to_timespec(time);
    if (ppoll(inputs.data(), inputs.size(), &timeout, nullptr) <= 0) {
      continue;
    }
    if (char key = 0; inputs[0].revents != 0 || read(STDIN_FILENO, &key, 1) != 1 || key == 'q') {
      return false;
    }
  }
  return true;
}

}  // namespace sps
