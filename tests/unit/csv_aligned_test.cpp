// SPDX-License-Identifier: GPL-2.0
// Columns that are aligned with spaces, and whose names or cells hold spaces too.
#include <gmock/gmock.h>

#include "unit/bad_input.h"
#include "unit/read_csv.h"

namespace sps::lab {
namespace {

using namespace std::literals;
using testing::ElementsAre;

// As `perf sched timehist` lays it out.
constexpr std::string_view kHistory = R"(Samples do not have callchains.
           time    cpu  task name             wait time  sch delay   run time
                        [tid/pid]                (msec)     (msec)     (msec)
--------------- ------  --------------------  ---------  ---------  ---------
      52.100000 [0002]  mixer[7]                  9.000      0.040      1.000
      52.110000 [0002]  Audio IPC 2[9]           10.500      0.050      2.500
      52.120000 [0000]  Web Content[8]             8.000      0.060      3.000
      52.130000 [0002]  mixer[7]               1200.000      0.070     11.000
)";

// As `pw-top --batch-mode` does.
constexpr std::string_view kTop = R"(S   ID  QUANT    WAIT    BUSY  ERR FORMAT           NAME
S   20      0    ---     ---     0                  idle driver
R   35    128  10.0us 700.0us    0    F32LE 2 44100  + organ
R   36    128 400.5us   2.0us    3        U8 1 8000  + bell
S   ID  QUANT    WAIT    BUSY  ERR FORMAT           NAME
R   35    128  11.0us   1.5ms    0    F32LE 2 44100  + organ
)";

TEST(AlignedColumns, AreFoundByWholeNameOrByNumber) {
  for (const CsvColumn& column :
       {CsvColumn{"run time"}, {.number = 6}, {.number = 6, .delimiter = kBlanks}}) {
    EXPECT_THAT(times_in(kHistory, {.column = column}), ElementsAre(1ms, 2500us, 3ms, 11ms));
  }
  EXPECT_THAT(
      times_in(kHistory, {.column = {"wait time"}, .where = {{"task name", "Audio IPC 2[9]"}}}),
      ElementsAre(10500us));
  EXPECT_TRUE(fails_with("no column 'wait' among 'time', 'cpu', 'task name', 'wait time'",
                         [] { read_csv(kHistory, {.column = {"wait"}}); }));
}

TEST(AlignedColumns, MayHaveEmptyCellsAndRepeatTheHeader) {
  EXPECT_THAT(times_in(kTop, {.column = {"BUSY"}}), ElementsAre(700us, 2us, 1500us));
  EXPECT_THAT(times_in(kTop, {.column = {"BUSY"}, .where = {{"NAME", "+ organ"}}}),
              ElementsAre(700us, 1500us));
  EXPECT_THAT(times_in("name   a   t   u\nup     1   6   2\ndown      75   3\nout    1       4\n"),
              ElementsAre(6ms, 75ms));
}

TEST(AlignedColumns, AreNotTakenWordByWordJustBecauseTheCountsAgree) {
  EXPECT_THAT(times_in("name         wait  run time\nWeb Content    16         4\n",
                       {.column = {"wait"}, .unit = 1ms}),
              ElementsAre(16ms));
}

TEST(AlignedColumns, MayBeFlushLeftOrHoldWideCharacters) {
  for (const char* log :
       {"job name  t     note\nlevel 2   6     all well\nup        75\n",
        "name      t\n\u97f3\u697d 2    6\nup       75\n", "name t\n\"level 2\" 6\nup 75\n"}) {
    EXPECT_THAT(times_in(log), ElementsAre(6ms, 75ms)) << log;
  }
}

TEST(AlignedColumns, ARowThatOverflowsIsReadByItsWordsOrRefused) {
  const std::string log = "name     u     t\nup       1     6\ndown     2    75\n";
  EXPECT_THAT(times_in(log + "very-long-name 3     8\n"), ElementsAre(6ms, 75ms, 8ms));
  EXPECT_TRUE(fails_with("f.csv:4: spaces part the row into 5 cells and line 1 into 3",
                         [&] { read_csv(log + "very long name 3     8\n"); }));
}

TEST(AlignedColumns, WhatDoesNotLineUpIsAQuestion) {
  for (const std::optional<char> delimiter : {std::optional<char>(), {kBlanks}}) {
    EXPECT_TRUE(fails_with("f.csv:3: spaces part the row into 3 cells and line 1 into 2", [&] {
      read_csv("name t\nup 6\nlevel 2 75\n", {.column = {"t", 0, delimiter}, .unit = 1ms});
    }));
  }
  const std::string log = "n t command\n1 6 ls\n2 75 make all\n";
  EXPECT_TRUE(fails_with("set delimiter = \" \"", [&] { read_csv(log); }));
  EXPECT_THAT(times_in(log, {.column = {"t", 0, kBlanks}, .unit = 1ms}), ElementsAre(6ms, 75ms));
}

TEST(AlignedColumns, DamagedFilesAreReadOrRefused) {
  fuzz("id  job name   t\n 1  a b        6\n 2            75\n", [](auto& text) {
    EXPECT_FALSE(times_in(text, {.column = {.number = 3}, .unit = 1ms}).empty());
  });
}

}  // namespace
}  // namespace sps::lab
