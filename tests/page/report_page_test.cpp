// SPDX-License-Identifier: GPL-2.0
// The report's page, as a browser shows it.
#include "unit/laboratory.h"
#include "unit/live_report.h"

namespace sps::lab {
namespace {

using namespace std::literals;

// Added to a page, it lists what the browser drew: a chart counts only if it has coloured pixels.
constexpr std::string_view kProbe = R"(<script>
const inked = canvas => canvas.getContext('2d')
    .getImageData(0, Chart.getChart(canvas).legend.bottom - 2, canvas.width, canvas.height).data
    .some((red, i, pixels) => i % 4 === 0 && Math.abs(red - pixels[i + 2]) > 60);
const texts = query => [...document.querySelectorAll(query)].map(node => node.textContent);
document.documentElement.textContent = '\n' + encodeURIComponent(JSON.stringify({
  drawn: [...document.querySelectorAll('figure')]
      .filter(figure => [...figure.querySelectorAll('canvas')].some(inked))
      .map(figure => decodeURIComponent(figure.querySelector('a').hash.slice(1))).join(' '),
  heads: texts('thead th'), cells: texts('tbody td'), source: texts('#provenance')[0],
  opening: texts('h1, #answer, #advice'), notes: texts('#notes li'), terms: texts('dt'),
  inks: Object.values(Chart.instances).flatMap(chart => chart.data.datasets)
      .filter(series => !series.borderDash.length && !series.label.startsWith('at '))
      .map(series => [series.label, series.borderColor]),
  order: [...document.querySelectorAll('#answer, canvas, dt, table')].map(node => node.tagName),
  foreign: document.querySelectorAll('[src], link').length,
})).replaceAll('%', '\\x') + '\n';
</script>)";

class Page : public Laboratory {
 protected:
  // Leaves the probe's findings in seen.json.
  void browse(const std::string& page) {
    write("probed.html", page + std::string(kProbe));
    output_of(fmt::format(
        "chromium --headless --disable-gpu --no-first-run --disable-background-networking "
        "--disable-component-update --user-data-dir=profile {} --dump-dom "
        "\"file://$PWD/probed.html\" >dom\nprintf \"$(grep '^.x7B' dom)\" >seen.json",
        geteuid() == 0 ? "--no-sandbox" : ""));
  }
};

TEST_F(Page, ABrowserDrawsEveryChart) {
  const std::string table = output_of(
      "sps-sim run --scenario spiky --policy edl,sps --duration 5s --report r.html | "
      "grep 'Mean scaled TS' | grep -oE '[0-9.]+$'");
  browse(read("r.html"));
  EXPECT_EQ(output_of("jq -r .drawn seen.json"),
            "ts-phi overrun-phi chi-histogram chi-tail g expected-share learning:sps allocation "
            "timeline:edl timeline:sps");
  EXPECT_TRUE(contains(output_of("jq -c .cells seen.json"), table));
  EXPECT_EQ(output_of("jq .foreign seen.json"), "0");
}

TEST_F(Page, APageHasOnlySectionsWithDataAndKeepsNamesAsText) {
  browse(to_html(live_report()));
  EXPECT_EQ(output_of("jq -r '.drawn, .source, .foreign, (.heads | length)' seen.json | xargs"),
            "job-response job-execution job-guaranteed chi-histogram chi-tail g expected-share "
            "Source: live system 0 2");
  EXPECT_EQ(output_of("jq -r .heads[1] seen.json"), "=1,\"</script><img src=x>\x1b[2J\ufffd");
}

TEST_F(Page, OpensWithTheAnswerAndGivesEachTermAndColourOneMeaning) {
  write("w.toml",
        "version = 1\n[[task]]\nname = '<img src=x>'\nperiod = '10ms'\nreservation = '5ms'\n"
        "cost = '2ms'\n[[task]]\nperiod = '10ms'\ncost = '1ms'");
  output_of("sps-sim run --workload w.toml --duration 1s --report r.html");
  browse(read("r.html"));
  EXPECT_EQ(output_of("jq -r '.opening[]' seen.json"),
            "w.toml: 1 task with deadlines and 1 task with short jobs\n"
            "Under sps, every deadline holds (100 jobs), and short jobs take 1.00ms on average for "
            "1.00ms of work, with 99% done in 1.00ms.\n"
            "Reserving 2ms in every 10ms (now 5ms) would cover every job.");
  EXPECT_TRUE(contains(output_of("jq -r '.notes[]' seen.json"), "<img src=x>: period 10ms"));
  EXPECT_EQ(output_of("jq .foreign seen.json"), "0");
  EXPECT_EQ(
      output_of(
          R"jq(jq -c '[.terms[] | select(IN("sps", "SRT", "TS", "Φ(x)", "χ_RT"))]' seen.json)jq"),
      R"json(["sps","Φ(x)","TS","SRT","χ_RT"])json");
  EXPECT_EQ(output_of("jq -r '.order[:3][]' seen.json | xargs"), "P CANVAS DT");
  // Five policies and five uses of the CPU: as many pairs as names, and as colours.
  EXPECT_EQ(output_of("jq -c '.inks | [., map(.[0]), map(.[1])] | map(unique | length)' seen.json"),
            "[10,10,10]");
}

}  // namespace
}  // namespace sps::lab
