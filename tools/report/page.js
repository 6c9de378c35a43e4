// SPDX-License-Identifier: GPL-2.0
// Draws a report from its data. With a fragment such as #g,timeline it draws only those charts.
'use strict';

const report = JSON.parse(document.getElementById('data').textContent);

// Okabe and Ito's colours, which the colour-blind can tell apart, and then some of Paul Tol's.
const PALETTE = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#332288',
                 '#882255', '#999933', '#44aa99', '#661100', '#000000'];
const FIXED = new Map([
  ['priority', '#d55e00'], ['gps', '#e69f00'], ['edl', '#cc79a7'], ['sps-classic', '#009e73'],
  ['sps', '#0072b2'], ['RT', '#d55e00'], ['overrun', '#882255'], ['TS', '#0072b2'],
  ['idle allocation', '#f3c98b'], ['batch', '#c3c9d1'],
]);

const STYLES = {
  lines: {},
  markedLines: {pointRadius: 3},
  steps: {stepped: true},
  stackedSteps: {stepped: true, fill: 'origin', borderWidth: 0},
  dots: {showLine: false, pointRadius: 2},
};

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// The same names in the same order always get the same colours.
function coloursOf(chart) {
  const taken = chart.series.map(series => FIXED.get(series.name));
  const free = PALETTE.filter(colour => !taken.includes(colour));
  let next = 0;
  return chart.series.map((series, i) => {
    if (series.dashed) return '#566070';
    if (chart.id.startsWith('learning:')) {
      return `hsl(202, 85%, ${80 - 62 * i / Math.max(1, chart.series.length - 1)}%)`;
    }
    return taken[i] ?? free[next++ % free.length];
  });
}

// Chart.js may put a tick beyond the data, and crowds a logarithmic axis.
function pruneTicks(scale) {
  const inside = scale.ticks.filter(tick => tick.value <= scale.max * (1 + 1e-9));
  const decades = inside.filter(tick => tick.value.toExponential(3).startsWith('1.000'));
  scale.ticks = scale.type === 'logarithmic' && decades.length > 1 ? decades : inside;
}

function scaleOf(axis, rest) {
  const ticks = {maxRotation: 0, includeBounds: false};
  if (axis.log) ticks.callback = value => String(Number(value.toPrecision(3)));
  if (rest.stacked) ticks.precision = 0;
  return {
    type: axis.log ? 'logarithmic' : 'linear',
    title: {display: true, text: axis.label, padding: 0},
    grid: {color: '#e6e9ee'},
    ticks,
    afterBuildTicks: pruneTicks,
    ...rest,
  };
}

function drawChart(chart) {
  const figure = add(document.querySelector('main'), 'figure', {className: chart.style});
  const caption = add(figure, 'figcaption');
  const heading = add(caption, 'h2');
  add(heading, 'a', {textContent: chart.title, href: '#' + encodeURIComponent(chart.id)});
  add(heading, 'small', {textContent: ` (${report.source})`});
  add(caption, 'p', {textContent: chart.caption});
  const plot = add(figure, 'div', {className: 'plot'});

  const stacked = chart.style === 'stackedSteps';
  const colours = coloursOf(chart);
  const datasets = chart.series.map((series, i) => ({
    label: series.name,
    data: series.points.filter(([x, y]) => (x > 0 || !chart.x.log) && (y > 0 || !chart.y.log))
              .map(([x, y]) => ({x, y})),
    borderColor: colours[i],
    backgroundColor: colours[i],
    borderDash: series.dashed ? [5, 3] : [],
    order: stacked ? i : -i,  // the lowest is on top
    ...{showLine: true, borderWidth: 2, pointRadius: 0, pointHitRadius: 6},
    ...STYLES[series.dashed && chart.style === 'dots' ? 'lines' : chart.style],
  }));
  if (datasets.every(dataset => dataset.data.length === 0)) {
    plot.classList.add('empty');
    plot.textContent = 'There were none.';
    return;
  }

  const canvas = add(plot, 'canvas', {role: 'img', ariaLabel: chart.title});
  const describe = ({dataset, raw}) =>
      `${dataset.label}: ${Number(raw.y.toPrecision(4))} at ${Number(raw.x.toPrecision(7))}`;
  new Chart(canvas, {
    type: 'line',
    data: {datasets},
    options: {
      animation: false,
      maintainAspectRatio: false,
      interaction: {mode: 'nearest', intersect: false},
      scales: {
        x: scaleOf(chart.x, {bounds: 'data'}),
        y: scaleOf(chart.y, stacked ? {stacked, min: 0, bounds: 'data'} :
                                      {beginAtZero: !chart.y.log}),
      },
      plugins: {
        legend: {reverse: !stacked, labels: {boxWidth: 12}},
        tooltip: {callbacks: {title: () => '', label: describe}},
      },
    },
  });
}

function drawTable([names, ...rows]) {
  const table = add(document.getElementById('summary'), 'table');
  const head = add(add(table, 'thead'), 'tr');
  names.forEach(name => add(head, 'th', {textContent: name, scope: 'col'}));
  const body = add(table, 'tbody');
  for (const [label, ...cells] of rows) {
    const row = add(body, 'tr');
    add(row, 'th', {textContent: label, scope: 'row'});
    cells.forEach(cell => add(row, 'td', {textContent: cell}));
  }
}

function drawCharts() {
  Object.values(Chart.instances).forEach(chart => chart.destroy());
  document.querySelector('main').replaceChildren();
  const wanted = location.hash.slice(1).split(',').map(decodeURIComponent);
  const chosen = report.charts.filter(
      chart => wanted.includes(chart.id) || wanted.includes(chart.id.split(':')[0]));
  document.querySelector('header').hidden = chosen.length > 0;
  (chosen.length > 0 ? chosen : report.charts).forEach(drawChart);
}

document.title = document.querySelector('h1').textContent = report.title;
document.getElementById('provenance').textContent = report.provenance;
if (report.table.length > 0) drawTable(report.table);
drawCharts();
addEventListener('hashchange', drawCharts);
