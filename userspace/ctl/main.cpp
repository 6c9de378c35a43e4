// SPDX-License-Identifier: GPL-2.0
#include <CLI/CLI.hpp>
#include <fmt/core.h>

#include "ctl/commands.h"
#include "model/text.h"

namespace sps {
namespace {

void add_reservation_options(CLI::App& command, ReservationText& text) {
  command.add_option("--period", text.period, "Time between releases: 40ms, 60Hz")->required();
  command.add_option("--reservation", text.reservation, "CPU time for each release: 10ms, 25%")
      ->required();
  command.add_option("--deadline", text.deadline, "Time allowed for it (default: the period)");
}

int run(int argc, char** argv) {
  std::string cgroup;
  ReservationText reservation;
  bool as_json = false;
  const char* const cgroup_help = "A full path, or one from the cgroup root";

  CLI::App app("Tags cgroups for the scx_sps scheduler, and shows how they fare.", "spsctl");
  app.set_version_flag("-V,--version", "spsctl " SPS_VERSION);
  app.require_subcommand(1);

  CLI::App* set = app.add_subcommand("set", "Give a cgroup a reservation, or change it");
  set->add_option("CGROUP", cgroup, cgroup_help)->required();
  add_reservation_options(*set, reservation);
  set->callback([&] { set_tag(cgroup, reservation.parse()); });

  CLI::App* unset = app.add_subcommand("unset", "Take a cgroup's reservation away");
  unset->add_option("CGROUP", cgroup, cgroup_help)->required();
  unset->callback([&] { unset_tag(cgroup); });

  CLI::App* list = app.add_subcommand("list", "Show the tagged cgroups");
  list->add_flag("--json", as_json, "Print JSON");
  list->callback([&] { print_list(as_json); });

  CLI::App* status =
      app.add_subcommand("status", "Show the agent; exit with 0 only if it is ready");
  status->add_flag("--json", as_json, "Print JSON");
  status->callback([&] { print_status(as_json); });

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  return 0;
}

}  // namespace
}  // namespace sps

int main(int argc, char** argv) {
  try {
    return sps::run(argc, argv);
  } catch (const std::exception& error) {
    fmt::print(stderr, "spsctl: error: {}\n", sps::printable(error.what()));
    return 1;
  }
}
