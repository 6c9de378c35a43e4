// SPDX-License-Identifier: GPL-2.0
// `spsctl enable desktop` and its opposite. They keep one file beside the configuration.
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>

#include "control/config.h"
#include "control/no_ceiling.h"
#include "ctl/commands.h"
#include "ctl/print.h"
#include "kernel/files.h"
#include "report/output_file.h"

namespace sps {
namespace {

// Of each CPU. Ordinary work always keeps the rest.
constexpr std::size_t kPercentForUsers = 80;

std::string desktop_path() { return folder_beside(kDefaultConfigPath) + "/desktop.toml"; }
// An edited file waits here while it is off.
std::string resting_path() { return desktop_path() + ".off"; }

std::string desktop_text() {
  return fmt::format(
      R"(# From `spsctl enable desktop`: periodic programs are found and protected by themselves.
# You may edit this file, and apply it with `systemctl reload scx_sps`. See scx_sps.toml(5).
version = 1

# Who may have reservations, and how much. 100% is one CPU.
# If {} has a [users] table, that one counts instead.
[users]
allow = ["1000-60513"]
max_per_user = "{}%"

# Programs that are started from a menu, or in a terminal window.
[[rule]]
user_unit = "*.scope"
find = true
max_reservation = "{}%"

[[rule]]
user_unit = "app-*.service"
find = true
max_reservation = "{}%"

# Programs that are started on a console, over ssh, or by a desktop that makes no units.
[[rule]]
unit = "session-*.scope"
find = true
max_reservation = "{}%"
)",
      kDefaultConfigPath, kPercentForUsers * online_cpus().size(), kPercentForUsers,
      kPercentForUsers, kPercentForUsers);
}

void require_root() {
  if (geteuid() != 0) {
    fail("changing the configuration needs root: run it with sudo");
  }
}

// Returns whether an agent is there.
bool reload_agent() {
  try {
    const bool told = kill(ask_status().pid, SIGHUP) == 0;
    ask_status();  // which it answers after the reload
    return told;
  } catch (const NoAgent&) {
    return false;
  }
}

}  // namespace

void enable_desktop() {
  require_root();
  // The agent would refuse the whole reload for a fault in any file.
  const Config before = load_config(kDefaultConfigPath);
  const std::string path = desktop_path();
  if (std::filesystem::exists(path)) {
    fmt::print("{} is there already, and stays as it is.\n", path);
  } else if (std::filesystem::exists(resting_path())) {
    load_config(resting_path());
    std::filesystem::rename(resting_path(), path);
    fmt::print("{} is back, with your edits.\n", path);
  } else {
    umask(022);
    std::filesystem::create_directory(folder_beside(kDefaultConfigPath));
    const lab::Output file{lab::OutputFile(path), desktop_text()};
    lab::write_all({&file, 1});
    fmt::print("Wrote {}, which you may edit.\n", path);
    if (before.users) {
      fmt::print("Your own [users] table stands: only the users that it allows are served.\n");
    }
  }
  fmt::print("{}\n",
             reload_agent()
                 ? "Periodic programs are now protected by themselves. `spsctl list` shows them."
                 : "It takes effect once the agent runs: `sudo systemctl enable --now scx_sps`.");
}

void disable_desktop() {
  require_root();
  const std::string path = desktop_path();
  if (!std::filesystem::exists(path)) {
    fmt::print("It is off already: there is no {}.\n", path);
    return;
  }
  if (read_file(path).value_or("") + "\n" == desktop_text()) {
    std::filesystem::remove(path);
    fmt::print("Removed {}.\n", path);
  } else if (std::filesystem::exists(resting_path())) {
    fail("{} has edits, and {} holds earlier ones: remove one of the two", path, resting_path());
  } else {
    std::filesystem::rename(path, resting_path());
    fmt::print("Your edits are kept in {}, for when you enable it again.\n", resting_path());
  }
  reload_agent();
}

}  // namespace sps
