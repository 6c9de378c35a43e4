// SPDX-License-Identifier: GPL-2.0
#include "ctl/program_cgroup.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <systemd/sd-bus.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <filesystem>
#include <memory>
#include <thread>

#include "ctl/print.h"
#include "kernel/clock.h"
#include "kernel/files.h"
#include "model/error.h"

namespace sps {
namespace {

using namespace std::chrono_literals;
using Bus = std::unique_ptr<sd_bus, sd_bus* (*)(sd_bus*)>;

constexpr std::string_view kPrefix = "sps-run-";

template <typename Condition>
bool wait_until(Duration patience, Condition condition) {
  for (const Duration limit = read_clock() + patience; !condition();) {
    if (read_clock() > limit) {
      return false;
    }
    std::this_thread::sleep_for(5ms);
  }
  return true;
}

// A user's manager is not on the session's bus, if a launcher has started one of its own.
std::string manager_socket() {
  return geteuid() == 0 ? "/run/systemd/private"
                        : fmt::format("/run/user/{}/systemd/private", geteuid());
}

bool has_manager() {
  return sd_booted() > 0 && (geteuid() == 0 || access(manager_socket().c_str(), F_OK) == 0);
}

// Without a D-Bus daemon, systemd can still be reached directly.
Bus open_bus() {
  sd_bus* bus = nullptr;
  int result = geteuid() == 0 ? sd_bus_open_system(&bus) : -ENOENT;
  if (result < 0 && sd_bus_new(&bus) >= 0) {
    sd_bus_set_address(bus, ("unix:path=" + manager_socket()).c_str());
    result = sd_bus_start(bus);
  }
  Bus owner(bus, sd_bus_flush_close_unref);
  if (result < 0) {
    fail("cannot reach systemd ({}): check it with `systemctl status`", std::strerror(-result));
  }
  return owner;
}

// The system's innermost slice around `cgroup`. "" for a user, whose manager is under their limits.
std::string slice_of(const Cgroup& cgroup) {
  std::string slice;
  for (const std::filesystem::path& part : std::filesystem::path(cgroup.name()).relative_path()) {
    if (geteuid() != 0 || part.extension() != ".slice") {
      break;
    }
    slice = part;
  }
  return slice;
}

Cgroup start_scope(const std::string& unit, pid_t pid, const std::string& description) {
  const Bus bus = open_bus();
  sd_bus_error error{};
  const std::unique_ptr<sd_bus_error, void (*)(sd_bus_error*)> owner(&error, sd_bus_error_free);
  const std::string slice = slice_of(Cgroup::of_process(pid));
  const auto call = [&](auto... more) {
    // clang-format off
    return sd_bus_call_method(
        bus.get(), "org.freedesktop.systemd1", "/org/freedesktop/systemd1",
        "org.freedesktop.systemd1.Manager", "StartTransientUnit", &error, nullptr,
        "ssa(sv)a(sa(sv))", unit.c_str(), "fail",
        3 + static_cast<int>(sizeof...(more)) / 3,
           "PIDs", "au", 1, pid,
           "Description", "s", printable(description).c_str(),
           "CollectMode", "s", "inactive-or-failed",
           more...,
        0);
    // clang-format on
  };
  const auto start = [&](auto... more) {
    return slice.empty() ? call(more...) : call("Slice", "s", slice.c_str(), more...);
  };
  // By default systemd ends the whole scope when the kernel kills one process for lack of memory.
  int result = start("OOMPolicy", "s", "continue");
  // A systemd that is too old to know that property leaves scopes alone.
  if (sd_bus_error_has_name(&error, SD_BUS_ERROR_PROPERTY_READ_ONLY) != 0) {
    sd_bus_error_free(&error);
    result = start();
  }
  if (result < 0) {
    fail("systemd would not start {}: {}", unit,
         error.message != nullptr ? error.message : std::strerror(-result));
  }
  if (!wait_until(30s, [&] { return Cgroup::of_process(pid).name().ends_with("/" + unit); })) {
    fail("systemd did not start {}: see `journalctl {}-u {}`", unit,
         geteuid() == 0 ? "" : "--user ", unit);
  }
  return Cgroup::of_process(pid);
}

// Those of an spsctl that was killed still hold their reservations. Only empty ones can be removed.
void remove_abandoned(const Cgroup& parent) {
  for (const Cgroup& cgroup : parent.children()) {
    const std::string name = cgroup.name().substr(cgroup.name().rfind('/') + 1);
    if (name.starts_with(kPrefix) &&
        access(("/proc/" + name.substr(kPrefix.size())).c_str(), F_OK) != 0) {
      rmdir(cgroup.path().c_str());
    }
  }
}

Cgroup make_cgroup(const std::string& name, pid_t pid) {
  const Cgroup parent = Cgroup::of_process(pid);
  remove_abandoned(parent);
  const std::string path = parent.path() + (parent.name() == "/" ? "" : "/") + name;
  rmdir(path.c_str());
  if (mkdir(path.c_str(), 0755) != 0) {
    fail_errno("cannot create {}", path);
  }
  try {
    write_file(path + "/cgroup.procs", std::to_string(pid));
  } catch (const Error&) {
    rmdir(path.c_str());
    throw;
  }
  return Cgroup::find(path);
}

bool is_scope(const Cgroup& cgroup) { return cgroup.name().ends_with(".scope"); }

bool remove_tree(const Cgroup& cgroup) {
  for (const Cgroup& child : cgroup.children()) {
    remove_tree(child);
  }
  return rmdir(cgroup.path().c_str()) == 0 || errno == ENOENT;
}

}  // namespace

std::optional<Cgroup> enclose(pid_t pid, const std::string& description) {
  const std::string name = fmt::format("{}{}", kPrefix, pid);
  try {
    return has_manager() ? start_scope(name + ".scope", pid, description) : make_cgroup(name, pid);
  } catch (const Error&) {
    return std::nullopt;
  }
}

bool is_populated(const Cgroup& cgroup) {
  return read_file(cgroup.path() + "/cgroup.events").value_or("").starts_with("populated 1");
}

void remove_if_empty(const Cgroup& cgroup) {
  if (!is_populated(cgroup)) {
    wait_until(1s, [&] { return is_scope(cgroup) ? !cgroup.exists() : remove_tree(cgroup); });
  }
}

void remove_when_empty(const Cgroup& cgroup) {
  const Fd events(open((cgroup.path() + "/cgroup.events").c_str(), O_RDONLY | O_CLOEXEC));
  // Reading the file is what has poll() wait for its next change.
  for (char first = 0;
       !is_scope(cgroup) && pread(events.get(), &first, 1, 0) == 1 && is_populated(cgroup);) {
    pollfd change{events.get(), POLLPRI, 0};
    poll(&change, 1, -1);
  }
  remove_if_empty(cgroup);
}

}  // namespace sps
