// SPDX-License-Identifier: GPL-2.0
// The report of sps-sim, sps-bench and spsctl. Fill in what you have: what is empty is left out.
#pragma once

#include <sps/table.h>

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "model/histogram.h"
#include "report/chart.h"
#include "report/figure.h"
#include "report/summary.h"

namespace sps::lab {

// Of the JSON and of the CSV.
inline constexpr int kReportVersion = 1;

enum class Source { kSimulator, kEmulatedGuest, kHardware, kLiveSystem };

// What one CPU has learnt.
struct Learnt {
  double util = 0;  // U
  Tail tail{};      // of χ_RT
  sps_table table{};
  std::optional<Tail> demand{};    // as `tail`, before the discounts
  std::vector<double> expected{};  // E[s] in equal steps of phase, if it was measured
};

// g, as it was `at` this time.
struct Snapshot {
  Duration at;
  sps_table table;
};

// Who had the CPUs for a while, as numbers of CPUs.
struct Stretch {
  enum Use { kRt, kOverrun, kTs, kIdleAllocation, kBatch, kIdle, kUses };

  Duration start;
  Duration end;
  std::array<double, kUses> cpus;
};

struct JobRecord {
  Duration release;
  Duration response;
  Duration execution;
  Duration guaranteed;
  bool missed;
};

// A policy, another scheduler, or on a live system a group or a CPU.
struct Contender {
  std::string name;
  std::vector<Summary> runs{};  // one for each of the report's seeds
  std::vector<Figure> extra{};  // to show after the usual figures
  std::optional<Learnt> learnt{};
  std::vector<Snapshot> learning{};
  std::vector<Stretch> timeline{};  // without gaps
  std::vector<JobRecord> jobs{};
};

// The plain words about a workload with which a report's page opens.
struct Preface {
  std::string heading{};
  std::string advice{};              // on reservations
  std::string load{};                // how much of a CPU the tasks need
  std::vector<std::string> notes{};  // what was read, and warnings
};

// Each has a name and a value.
using Facts = std::vector<std::pair<std::string, std::string>>;

struct Report {
  std::string title;
  Source source = Source::kSimulator;
  Facts settings{};
  std::vector<std::uint64_t> seeds{};
  std::vector<Contender> contenders{};
  std::vector<Chart> charts{};  // to show after the usual ones
  Preface preface{};
  Facts machine{};
};

// "simulator", "emulated guest", "hardware" or "live system".
std::string_view name_of(Source source);

// All of a contender's figures, those of roles that had no jobs included.
std::vector<Figure> figures_of(const Contender& contender);

std::vector<Chart> charts_of(const Report& report);

using Cells = std::vector<std::vector<std::string>>;

// The dissertation's summary table: a row for each figure, a column for each contender.
Cells summary_cells(const Report& report);

// A sentence on whether the deadlines held, and what short jobs paid. Empty if no jobs ran.
std::string answer_of(const Contender& contender);

// The same for the contender that the report is about, or for a recording.
std::string answer_of(const Report& report);

// One line on the source, the settings and the seeds.
std::string provenance(const Report& report);

// For terminals: the summary table, or only its main figures with a row for each contender.
std::string to_table(const Report& report);
std::string to_brief_table(const Report& report);

std::string to_json(const Report& report);
std::string to_csv(const Report& report);

// One page that needs no other file and no network.
std::string to_html(const Report& report);

}  // namespace sps::lab
