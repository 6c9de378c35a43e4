// SPDX-License-Identifier: GPL-2.0
// Draws a report from its data. With a fragment such as #g,timeline it draws only those charts.
'use strict';

const report = JSON.parse(document.getElementById('data').textContent);

// One colour means one thing on a page. The policies have Okabe and Ito's colours, which the
// colour-blind can tell apart. Uses of the CPU have others, and so has each further name.
const colours = new Map([
  ['priority', '#d55e00'], ['gps', '#e69f00'], ['edl', '#cc79a7'], ['sps-classic', '#009e73'],
  ['sps', '#0072b2'], ['sps-run', '#3b3bd9'], ['RT', '#332288'], ['overrun', '#ee3377'], ['TS', '#b5bd4c'],
  ['idle allocation', '#b9aee8'], ['batch', '#d5d9df'],
]);
const SPARE_COLOURS = ['#8c510a', '#56b4e9', '#882255', '#117733', '#9933cc', '#33bbaa', '#000000'];
const REFERENCE_COLOUR = '#7a8494';
let coloursGiven = 0;

const explained = new Set();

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

function colourOf(name) {
  if (!colours.has(name)) {
    // Steps of the golden angle never come back to a hue.
    colours.set(name, SPARE_COLOURS[coloursGiven] ?? `hsl(${coloursGiven * 137.508}, 65%, 42%)`);
    ++coloursGiven;
  }
  return colours.get(name);
}

// The stages of a policy's learning are tints of its own colour.
function coloursOf(chart) {
  const [kind, policy] = chart.id.split(':');
  return chart.series.map((series, i) => {
    if (series.dashed) return REFERENCE_COLOUR;
    if (kind !== 'learning') return colourOf(series.name);
    const opacity = Math.round(255 * (0.1 + 0.9 * (i + 1) / chart.series.length));
    return colourOf(policy) + opacity.toString(16);
  });
}

function define(list, name, meaning) {
  const entry = add(list, 'div');
  const term = add(entry, 'dt', {textContent: name});
  add(entry, 'dd', {textContent: meaning});
  return term;
}

// Explains those terms of `text` that are new to the page.
function explain(parent, text) {
  const fresh = TERMS.filter(([pattern]) => !explained.has(pattern) && pattern.test(text));
  if (fresh.length === 0) return;
  const list = add(parent, 'dl');
  for (const [pattern, name, meaning] of fresh) {
    explained.add(pattern);
    define(list, name, meaning);
  }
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

function wordsOf(chart) {
  const names = chart.series.map(series => series.name);
  return [chart.title, chart.caption, chart.x.label, chart.y.label, ...names].join(' ');
}

function drawChart(parent, chart) {
  const figure = add(parent, 'figure', {className: chart.style});
  const caption = add(figure, 'figcaption');
  const heading = add(caption, 'h2');
  add(heading, 'a', {textContent: chart.title, href: '#' + encodeURIComponent(chart.id)});
  add(heading, 'small', {textContent: ` (${report.source})`});
  add(caption, 'p', {textContent: chart.caption});
  const plot = add(figure, 'div', {className: 'plot'});

  const stacked = chart.style === 'stackedSteps';
  const inks = coloursOf(chart);
  const datasets = chart.series.map((series, i) => ({
    label: series.name,
    data: series.points.filter(([x, y]) => (x > 0 || !chart.x.log) && (y > 0 || !chart.y.log))
              .map(([x, y]) => ({x, y})),
    borderColor: inks[i],
    backgroundColor: inks[i],
    borderDash: series.dashed ? [5, 3] : [],
    order: stacked ? i : -i,  // the lowest is on top
    ...{showLine: true, borderWidth: 2, pointRadius: 0, pointHitRadius: 6},
    ...STYLES[series.dashed && chart.style === 'dots' ? 'lines' : chart.style],
  }));
  if (datasets.every(dataset => dataset.data.length === 0)) {
    plot.classList.add('empty');
    plot.textContent = 'There were none.';
    return figure;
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
  return figure;
}

function drawTable([names, ...rows]) {
  const table = add(document.getElementById('summary'), 'table');
  const head = add(add(table, 'thead'), 'tr');
  names.forEach(name => add(head, 'th', {textContent: name, scope: 'col'}));
  const body = add(table, 'tbody');
  for (const [label, ...cells] of rows) {
    const row = add(body, 'tr');
    explain(add(row, 'th', {textContent: label, scope: 'row'}), label);
    cells.forEach(cell => add(row, 'td', {textContent: cell}));
  }
}

function drawContenders() {
  const charted = report.charts.flatMap(chart => chart.series.map(series => series.name));
  const list = document.getElementById('contenders');
  for (const name of new Set([...report.table[0] ?? [], ...charted])) {
    if (!CONTENDERS.has(name)) continue;
    const term = define(list, name, CONTENDERS.get(name));
    if (charted.includes(name)) term.style.borderColor = colourOf(name);
  }
}

function drawText() {
  const byId = id => document.getElementById(id);
  document.title = document.querySelector('h1').textContent = report.title;
  for (const id of ['answer', 'advice', 'load', 'provenance']) byId(id).textContent = report[id];
  for (const note of report.notes) {
    add(byId(note.startsWith('warning') ? 'warnings' : 'notes'), 'li', {textContent: note});
  }
  report.machine.forEach(([name, value]) => define(byId('machine'), name, value));
  drawContenders();
  explain(byId('glossary'), [report.title, report.answer, report.advice, report.load,
                             ...report.notes, ...report.charts.slice(0, 1).map(wordsOf)].join(' '));
  explain(byId('method'), report.provenance);
  if (report.table.length > 0) drawTable(report.table);
}

function drawCharts() {
  Object.values(Chart.instances).forEach(chart => chart.destroy());
  const places = [...document.querySelectorAll('#first, main')];
  places.forEach(place => place.replaceChildren());
  const [first, main] = places;
  const wanted = location.hash.slice(1).split(',').map(decodeURIComponent);
  const chosen = report.charts.filter(
      chart => wanted.includes(chart.id) || wanted.includes(chart.id.split(':')[0]));
  const whole = chosen.length === 0;
  document.body.classList.toggle('excerpt', !whole);
  explained.clear();
  explainedInText.forEach(pattern => explained.add(pattern));
  (whole ? report.charts : chosen).forEach((chart, i) => {
    explain(drawChart(whole && i === 0 ? first : main, chart), wordsOf(chart));
  });
}

drawText();
const explainedInText = [...explained];
drawCharts();
addEventListener('hashchange', drawCharts);
