// SPDX-License-Identifier: GPL-2.0
#include "agent/options.h"

#include <CLI/CLI.hpp>

namespace sps {
namespace {

// A bare number is in seconds, as for other sched_ext schedulers.
Duration parse_interval(const std::string& text) {
  const bool bare = text.find_first_not_of("0123456789.") == std::string::npos;
  const Duration interval = parse_duration(bare ? text + "s" : text);
  if (interval < std::chrono::milliseconds(10)) {
    fail("an interval of {} is too short: choose at least 10ms", format_duration(interval));
  }
  return interval;
}

template <typename T, typename Parse>
CLI::Option* add_parsed(CLI::App& app, const char* name, std::optional<T>& value, Parse parse,
                        const char* type, const char* help) {
  const auto store = [&value, name, parse](const std::string& text) {
    try {
      value = parse(text);
    } catch (const Error& error) {
      fail("{}: {}", name, error.what());
    }
  };
  return app.add_option_function<std::string>(name, store, help)->type_name(type);
}

}  // namespace

std::variant<Flags, int> parse_flags(int argc, char** argv) {
  Flags flags;
  Settings& settings = flags.settings;

  CLI::App app("Stochastic Processor Sharing: CPU reservations that short jobs hardly notice.",
               "scx_sps");
  app.set_version_flag("-V,--version", "scx_sps " SPS_VERSION);
  add_parsed(app, "--policy", settings.policy, parse_policy, "NAME",
             "sps (default), sps-classic, gps, edl or priority");
  add_parsed(app, "--quantum", settings.quantum, parse_quantum, "TIME",
             "How finely the RT share is delivered, 100us to 20ms (default: 1ms)");
  add_parsed(app, "--cap", settings.cap, parse_cap, "SHARE",
             "The most that reservations may take of one CPU, 1% to 95% (default: 90%)");
  add_parsed(app, "--metrics", settings.metrics, Endpoint::parse, "[ADDRESS:]PORT",
             "Serve Prometheus metrics, on loopback unless an address is given");
  app.add_option("--config", flags.config_path, "Settings and rules (default: /etc/scx_sps.toml)")
      ->type_name("FILE");
  auto* check = app.add_flag("--check-config")->description("Only check the configuration file");
  auto* stats = add_parsed(app, "--stats", flags.stats_interval, parse_interval, "SECONDS",
                           "Print statistics at this interval, from 10ms up");
  auto* monitor = add_parsed(app, "--monitor", flags.stats_interval, parse_interval, "SECONDS",
                             "Print those of the running agent, from 10ms up, and load nothing");
  monitor->excludes(stats, check);
  auto* help_stats = app.add_flag("--help-stats")->description("Explain the statistics");
  app.add_flag("--trace", flags.scheduler.trace, "Log each job, for `bpftool prog tracelog`");
  app.add_flag("-v,--verbose", flags.scheduler.verbose,
               "Show libbpf's progress, and each change of an automatic reservation");
  app.add_option(
         "--exit-dump-len", flags.scheduler.exit_dump_len,
         "Bytes of the kernel's dump to print after an error, up to 4194304 (default or 0: 32768)")
      ->check(CLI::Range(0, 1 << 22).description(""))
      ->type_name("BYTES");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  if (flags.scheduler.exit_dump_len == 0) {
    flags.scheduler.exit_dump_len = SchedulerSettings().exit_dump_len;
  }
  flags.mode = *help_stats ? Flags::Mode::kHelpStats
               : *check    ? Flags::Mode::kCheckConfig
               : *monitor  ? Flags::Mode::kMonitor
                           : Flags::Mode::kServe;
  return flags;
}

Options::Options(const Flags& flags) : scheduler(flags.scheduler) {
  Config config = load_config(flags.config_path.value_or(kDefaultConfigPath));
  files = config.files;
  const Settings& first = flags.settings;
  const Settings& second = config.settings;
  scheduler.policy = first.policy.value_or(second.policy.value_or(scheduler.policy));
  scheduler.quantum = first.quantum.value_or(second.quantum.value_or(scheduler.quantum));
  cap = first.cap.value_or(second.cap.value_or(kDefaultCap));
  metrics = first.metrics ? first.metrics : second.metrics;
  containers = config.containers;
  rules = std::move(config.rules);
  users = std::move(config.users);
  unknown_names = std::move(config.unknown_names);
}

bool Options::same_scheduler(const Options& other) const {
  return scheduler.policy == other.scheduler.policy &&
         scheduler.quantum == other.scheduler.quantum && cap == other.cap;
}

}  // namespace sps
