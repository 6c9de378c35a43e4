// SPDX-License-Identifier: GPL-2.0
// The commands of spsctl. Each prints its result, or throws Error.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "control/calls.h"

namespace sps {

void set_tag(const Target& target, const Request& request);
void unset_tag(const Target& target);
void print_list(bool as_json);
void print_status(bool as_json);

// Says whether a program is protected, and if it is not or if it misses, the cause and the remedy.
void why(const ProcessId& process);

// Whether the agent finds a desktop's periodic programs by itself.
void enable_desktop();
void disable_desktop();

// On stderr: what to add to the configuration, to give the caller a ceiling.
void print_lines_for_ceiling();

// Returns the status to exit with, or dies of the signal that the program died of. If the request
// is only `wished`, the program runs without it too.
int run_program(const Request& request, bool wished, const std::vector<std::string>& command);

// Returns whether the program is periodic.
bool suggest(const Target& target, Duration duration, double target_miss);

// Without a `count`: until interrupted on a terminal, and else once. 0 is for ever.
void top(Duration interval, std::optional<unsigned> count);

struct RecordOptions {
  std::vector<std::string> cgroups;  // none: all
  Duration duration{};
  std::optional<std::string> csv;
  std::optional<std::string> html;
};

void record(const RecordOptions& options);

// Returns whether this machine can run the scheduler.
bool doctor();

// Reads a container's state from standard input.
void oci_hook();

}  // namespace sps
