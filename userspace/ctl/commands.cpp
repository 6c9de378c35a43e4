// SPDX-License-Identifier: GPL-2.0
#include "ctl/commands.h"

#include "control/client.h"
#include "kernel/topology.h"
#include "model/text.h"

namespace sps {
namespace {

std::string text_of(const Json& value) { return printable(value.get<std::string>()); }
std::string duration_of(const Json& ns) { return format_duration(from_ns(ns)); }

std::string homes_of(const Json& group) {
  return group["cpus"].empty() ? "-" : format_cpu_list(group["cpus"]);
}

// Names the option in the error, if `parse` throws one.
template <typename Parse>
Duration parse_option(const char* option, Parse parse) {
  try {
    return parse();
  } catch (const Error& error) {
    fail("{}: {}", option, error.what());
  }
}

}  // namespace

Reservation ReservationText::parse() const {
  Reservation result;
  result.period = parse_option("--period", [&] { return parse_period(period); });
  result.deadline = parse_option(
      "--deadline", [&] { return deadline ? parse_duration(*deadline) : result.period; });
  result.time =
      parse_option("--reservation", [&] { return parse_reservation(reservation, result.period); });
  result.check();
  return result;
}

void set_tag(const std::string& cgroup, const Reservation& reservation) {
  Json request{{"command", "set"}, {"cgroup", cgroup}};
  write_reservation(request, reservation);
  const Json group = ask_agent(request);
  fmt::print("{}: reserved {} on CPU {}\n", text_of(group["cgroup"]), reservation.describe(),
             homes_of(group));
  if (const std::string note = text_of(group["note"]); !note.empty()) {
    fmt::print(stderr, "spsctl: warning: {}\n", note);
  }
}

void unset_tag(const std::string& cgroup) {
  const Json reply = ask_agent({{"command", "unset"}, {"cgroup", cgroup}});
  fmt::print("{}: no longer tagged\n", text_of(reply["cgroup"]));
}

void print_list(bool as_json) {
  const Json list = ask_agent({{"command", "list"}});
  if (as_json) {
    fmt::print("{}\n", dump(list, 2));
    return;
  }
  if (list["groups"].empty()) {
    fmt::print("No cgroup is tagged. Tag one with `spsctl set`.\n");
    return;
  }
  std::vector<std::vector<std::string>> rows{{"CGROUP", "STATE", "PERIOD", "DEADLINE",
                                              "RESERVATION", "CPU", "JOBS", "MISSES", "OVERRUNS",
                                              "USED", "LOST"}};
  std::string notes;
  for (const Json& group : list["groups"]) {
    rows.push_back({group["cgroup"], group["state"], duration_of(group["period_ns"]),
                    duration_of(group["deadline_ns"]), duration_of(group["reservation_ns"]),
                    homes_of(group), dump(group["jobs"]), dump(group["misses"]),
                    dump(group["overruns"]), duration_of(group["used_ns"]),
                    duration_of(group["lost_ns"])});
    if (const std::string note = text_of(group["note"]); !note.empty()) {
      notes += fmt::format("{}: {}\n", text_of(group["cgroup"]), note);
    }
  }
  fmt::print("{}{}{}", format_table(rows, 2), notes.empty() ? "" : "\n", notes);
}

void print_status(bool as_json) {
  const Json status = ask_agent({{"command", "status"}});
  if (as_json) {
    fmt::print("{}\n", dump(status, 2));
    return;
  }
  fmt::print("scx_sps {} is ready: policy {}, quantum {}, cap {}, groups {}, lost events {}\n\n",
             text_of(status["version"]), text_of(status["policy"]),
             duration_of(status["quantum_ns"]), format_percent(status["cap"]),
             dump(status["groups"]), dump(status["lost_events"]));
  std::vector<std::vector<std::string>> rows{{"CPU", "RESERVED", "K", "IDLE", "TAKEN"}};
  for (const Json& cpu : status["cpus"]) {
    const bool home = !cpu["table"].empty();
    rows.push_back({dump(cpu["cpu"]), format_percent(cpu["util"]),
                    home ? fmt::format("{:.3f}", cpu["k"].get<double>()) : "-",
                    home ? format_percent(cpu["idle"]) : "-",
                    duration_of(cpu["time_ns"]["taken"])});
  }
  fmt::print("{}", format_table(rows));
}

}  // namespace sps
