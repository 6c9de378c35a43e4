// SPDX-License-Identifier: GPL-2.0
// Encodings, delimiters, numbers and units.
#include <algorithm>

#include "unit/bad_input.h"
#include "unit/read_csv.h"

namespace sps::lab {
namespace {

using namespace std::literals;

const std::vector<Duration> kTimes{12500us, 1009250us, 8ms};

// Each of these characters is below U+0100.
std::string utf16(std::string_view latin1, bool big_endian) {
  std::string bytes;
  for (const char c : latin1) {
    bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  }
  return bytes;
}

struct Sample {
  std::string text;
  TimesQuery query = kByName;
  std::string_view message{};
};

TEST(Csv, EveryWayOfSavingGivesTheSameTimes) {
  const std::string clean = "n,t\n1,12.5\n2,1009.25\n3,8\n";
  for (const Sample& sample : std::vector<Sample>{
           {clean},
           {"\ufefft,n\r\n12.5,1\r\n1009.25,2\r\n8,3"},
           {"n,t\r1,12.5\r2,1009.25\r3,8\r"},
           {"\xff\xfe" + utf16(clean, false)},
           {"\xfe\xff" + utf16(clean, true)},
           {utf16(clean, false)},
           {utf16(clean, true)},
           {"\xff\xfe\0\0"s + utf16(utf16(clean, false), false)},
           {"n,t\r\r\n1,12.5\r\r\n2,1009.25\r\r\n3,8\r\r\n\x1a"},
           {"\"Doom\" on a 5\" screen\nn,t\n5\" disk,12.5\n2,1009.25\n3,8\n"},
           {"sep=;\nn;t\n1;12,5\n2;1.009,25\n3;8\n"},
           {"n;t\n1;12,500\n2;1009,250\n3;8,000\n"},
           {"n\t T \n1\t12.5\n2\t1 009.25\n3\t8e0\n"},
           {"\"a,\"\"b\nc\",\"t\"\nx,\"12.5\"\ny,\"1,009.25\"\nz,8\n"},
           {"t\nMeasured on 1 May, at noon\n\nn,t\n,ms\n1,12.5\n2,1009.25\n3,8\nTotal,1029.75\n"},
           {"n,t,u\n1,12.5,0\n2\n3,1009.25\n4,NA,0\n5,8,0,a remark,,\n"},
           {"# n,t\n1,12.5\n# paused\n2,1009.25\n3,8\n"},
           {"t\n12,5\n1009,25\n8\n"},
           {"t\n12500us\n1.00925 s\n8\n"},
           {"12.5\n1009.25\n8\n", kOnlyColumn},
           {"Times\n12,5\n1009,25\n8,0\n", kOnlyColumn},
           {"A title\n1;12,5\n2;1009,25\n3;8\n", {.column = {.number = 2}, .unit = 1ms}},
           {"My run\nRuns,20\nn,t_ms\n1,12.5\n2,1009.25\n3,8\n", kSecondColumn},
           {"Runs,20\nn,t,u\n1,12.5,x\n2,1009.25,x\n3,8,x\n", kSecondColumn},
           {"Runs,20\n1,12.5,x\n2,1009.25,x\n3,8,x\n", kSecondColumn},
           {"1,12.5\n2,1009.25,x\n3,8,x\n", kSecondColumn},
           {"a,12.5\n# paused, for 10 ms\nb,1009.25\nc,8\n", kSecondColumn},
           {",12.5\n1,1009.25,x\n2,8,x\n", kSecondColumn},
           {",0\n0,12.5\n1,1009.25\n2,8\n", kSecondColumn},
           {"2024\ntime_ms\n12.5\n1009.25\n8\n", {}},
           {"n,t\n1,12.5\n#2,90\n3,1009.25\n4,8\nMax,1009.25\nCount,3\n"},
           {"n,t\n#1,12.5\n#2,1009.25\n#3,8\n"},
           {"function,t\nsort,12.5\nsum,9\nmax,1009.25\ncount,8\n"},
           {"n,t\n\x81\x90,12.5\n2,1009.25\n3,8\n"},
           {"time (\xb5s)\n12500\n1009250\n8000\n", {}},
           {"timeSeconds\n0.0125\n1.00925\n.008\n", {}},
           {"Application,ProcessID,MsCPUBusy\ngame.exe,7,NA\ngame.exe,7,12.5\ndwm.exe,8,1\n"
            "game.exe,7,1009.25\ngame.exe,7,8.0000\n",
            {.column = {"MsCPUBusy"}, .where = {{"Application", "game.exe"}}}},
           {"os,cpu,gpu,ram\nDebian,Ryzen 5,Radeon,16315472\nfps,frametime,cpu_load\n80,12.5,3\n"
            "1,1009.25,4\n125,8,5\n",
            {.column = {"frametime"}, .unit = 1ms}},
           {"# spsctl record 1\ncgroup,release_ns,response_ns,execution_ns\n/a,0,9,12500000\n"
            "/b,0,9,7\n/a,1,9,1009250000\n/a,2,9,8000000\n",
            {.column = {"execution_ns"}, .where = {{"cgroup", "/a"}}}},
       }) {
    SCOPED_TRACE(sample.text);
    EXPECT_EQ(times_in(sample.text, sample.query), kTimes);
  }
}

TEST(Csv, SkippedRowsAreCounted) {
  EXPECT_EQ(read_csv("title\ncgroup,t\n/a,5\n/a,NA\n/a\n/a,\n/b,6\n", kByName).account,
            "f.csv: read 2 times under 't', mean 5.5ms, maximum 6ms; "
            "skipped 1 above the table (line 1), 1 too short "
            "(line 5), 2 without a value (first on line 4); they are of several programs: choose "
            "one with `where`");
  EXPECT_EQ(read_csv("t\n5\n\"\"\n\n6\n", kByName).account,
            "f.csv: read 2 times under 't', mean 5.5ms, maximum 6ms; "
            "skipped 1 without a value (line 3)");
}

TEST(Csv, DoubtIsAnErrorWithFileLineAndCause) {
  for (const Sample& sample : std::vector<Sample>{
           {"n,t\n1,\"1,234\"\n", kByName, "f.csv:2: the mark in '1,234' may separate"},
           {"n;t\n1;950\n2;1.234\n", kByName, "f.csv:3: the mark in '1.234' may separate"},
           {"n;t\n1;1,5\n2;2.5\n", kByName, "f.csv:3: '2.5' has another decimal mark than '1,5'"},
           {"n,t\n1,2\n2,12,5\n", kByName, "f.csv:3: the row has 3 cells and the header 2"},
           {"12,5\n13,5\n", kOnlyColumn, "f.csv:1: '12,5' may be two cells or one number"},
           {"a,b\n1.5,2\n", kOnlyColumn, "f.csv:1: there are several columns ('a', 'b')"},
           {"a,b\n1,2\n", kByName, "f.csv:1: there is no column 't' among 'a', 'b'"},
           {"t,t\n1,2\n", kByName, "f.csv:1: several columns are called 't'"},
           {"t\n1\n", {}, "f.csv:2: nothing says what unit"},
           {"t_ns\n1\n", kOnlyColumn, "f.csv:1: 't_ns' counts in units of 1ns, not 1ms"},
           {"t\n1\nfast\n", kByName, "f.csv:3: 'fast' is not a time"},
           {"n,t\n1,?!\n2,3.5\n", {.column = {.number = 2}}, "f.csv:2: '?!' is not a time"},
           {"t\n-1\n", kByName, "f.csv:2: '-1' is negative"},
           {"t\n1e300\n", kByName, "f.csv:2: '1e300' is more than an hour"},
           {"t\n1\n\"2\n3\n", kByName, "f.csv:3: a quote opens here and never closes"},
           {"t,n\n1,\"a\n2,b\n3,\"c\n", kByName, "f.csv:2: a quote opens here, and swallows rows"},
           {"t\nNA\n", kByName, "f.csv: no row has a time to use; skipped 1 without a value"},
           {"t\n1\n2\0"s, kByName, "f.csv:3: this is not UTF-8 text"},
           {"\n\n", kByName, "f.csv: the file is empty"},
       }) {
    EXPECT_TRUE(fails_with(sample.message, [&] { read_csv(sample.text, sample.query); }));
  }
  EXPECT_EQ(times_in("t\n1,234\n", {.unit = 1us, .decimal = '.'}).front(), 1234us);
  EXPECT_TRUE(fails_with("larger than the limit of 1 MiB", [] { read_text("/dev/zero", 1); }));
}

TEST(Csv, DamagedFilesAreReadOrRefused) {
  for (const TimesQuery& query : {kByName, kOnlyColumn, {.column = {.number = 2}, .unit = 1s}}) {
    const bool single = query.column.name.empty() && query.column.number == 0;
    fuzz(single ? "t\n1,5\n2\n" : "x\nn;t\n\"a\";1.009,5\nb;NA\nc;2e1 ms\n", [&](auto& text) {
      const std::vector<Duration> times = times_in(text, query);
      ASSERT_FALSE(times.empty());
      EXPECT_GE(std::ranges::min(times), 0s);
      EXPECT_LE(std::ranges::max(times), kMaxCost);
    });
  }
}

}  // namespace
}  // namespace sps::lab
