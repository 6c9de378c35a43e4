// SPDX-License-Identifier: GPL-2.0
#include "agent/options.h"

#include <CLI/CLI.hpp>

namespace sps {
namespace {

constexpr Duration kMinQuantum = std::chrono::microseconds(100);
constexpr Duration kMaxQuantum = std::chrono::milliseconds(20);

Duration parse_quantum(const std::string& text) {
  const Duration quantum = parse_duration(text);
  if (quantum < kMinQuantum || quantum > kMaxQuantum) {
    fail("a quantum of {} is out of range: choose one from {} to {}", format_duration(quantum),
         format_duration(kMinQuantum), format_duration(kMaxQuantum));
  }
  return quantum;
}

}  // namespace

std::variant<Options, int> parse_options(int argc, char** argv) {
  Options options;
  std::string policy = "sps";
  std::string quantum = format_duration(kDefaultQuantum);

  CLI::App app("Stochastic Processor Sharing: CPU reservations that short jobs hardly notice.",
               "scx_sps");
  app.option_defaults()->always_capture_default();
  app.set_version_flag("-V,--version", "scx_sps " SPS_VERSION);
  app.add_option("--policy", policy, "sps, sps-classic, gps, edl or priority");
  app.add_option("--quantum", quantum, "How finely the RT share is delivered");
  app.add_option("--cap", options.cap, "The most that reservations may take of one CPU")
      ->check(CLI::Range(0.01, kMaxCap));
  app.add_flag("--trace", options.scheduler.trace, "Log each job, for `bpftool prog tracelog`");
  app.add_flag("-v,--verbose", options.scheduler.verbose, "Show libbpf's progress");
  app.add_option("--exit-dump-len", options.scheduler.exit_dump_len,
                 "Bytes of the kernel's dump to print after an error")
      ->check(CLI::Range(1, 1 << 22));
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  options.scheduler.policy = parse_policy(policy);
  options.scheduler.quantum = parse_quantum(quantum);
  return options;
}

}  // namespace sps
