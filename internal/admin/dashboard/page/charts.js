// The three charts. Each names its latest figure in text, so the drawing is never
// the only way to read it.

import { html, svg } from './dom.js';
import { bytes, count, latencyFormat, percent, span, unknown } from './format.js';
import { legend } from './parts.js';

const width = 300, height = 100;
const shortestSpan = 30_000;
// Points further apart than this have a time without data between them.
const longestStep = 10_000;

const throughput = {
  title: 'Commands a second', format: count,
  lines: [{ field: 'rate', name: 'main', area: true }, { field: 'errorRate', name: 'errors', label: 'errors' }],
};
const latency = {
  title: 'Latency, 99th percentile',
  lines: [{ field: 'p99', name: 'main', area: true }, { field: 'p50', name: 'second', label: 'median' }],
};
const servedLocally = { title: 'Served locally', format: percent, top: 1, lines: [{ field: 'localShare', name: 'absorbed', area: true }] };
const memory = { title: 'Memory', format: bytes, binary: true, lines: [{ field: 'memory', name: 'main', area: true }] };

export function charts(state, points) {
  const { proxy, storage } = state;
  const third = proxy
    ? chart(servedLocally, points, proxy.hotMaxMemory > 0 ? `${bytes(proxy.hotMemory)} of copies` : 'the hot tier is off')
    : chart(memory, points, storage.maxmemory > 0 ? `of ${bytes(storage.maxmemory)}` : 'no limit');
  return [chart(throughput, points), chart({ ...latency, format: latencyFormat(state) }, points), third];
}

function roundTop(most, binary) {
  if (binary) return 2 ** Math.ceil(Math.log2(most));
  const power = 10 ** Math.floor(Math.log10(most));
  return power * [1, 2, 3, 4, 6, 8, 10].find(step => step * power >= most);
}

function chart({ title, format, lines, top, binary }, points, note) {
  const last = points.at(-1);
  const show = value => (value === null ? unknown : format(value));
  const most = Math.max(0, ...lines.flatMap(line => points.map(point => point[line.field] ?? 0)));
  const ceiling = top ?? roundTop(Math.max(most, 10), binary);
  const shown = Math.max(last.time - points[0].time, shortestSpan);
  const x = point => (width * (1 - (last.time - point.time) / shown)).toFixed(1);
  const y = value => (height * (1 - value / ceiling)).toFixed(1);

  const paths = lines.filter(line => line.area || points.some(point => point[line.field] > 0)).flatMap(line =>
    runs(points, line.field).flatMap(run => {
      const d = `M${run.map(point => `${x(point)} ${y(point[line.field])}`).join('L')}h0`;
      const area = line.area && svg('path', { class: `area ${line.name}`, d: `${d}V${height}H${x(run[0])}Z` });
      return [area, svg('path', { class: `line ${line.name}`, d })];
    }));
  const grid = svg('path', { class: 'grid', d: [0, height / 2, height].map(level => `M0 ${level}H${width}`).join('') });
  const label = `${title} over the last ${span(shown / 1000)}; the highest was ${format(most)}`;
  return html('section', { class: 'card chart' },
    html('h2', {}, title),
    html('p', { class: 'figure' }, html('strong', {}, show(last[lines[0].field])),
      html('span', {}, note, lines.slice(1).map(line => legend(line.name, `${line.label}: ${show(last[line.field])}`)))),
    html('div', { class: 'plot' },
      html('div', { class: 'levels', 'aria-hidden': 'true' }, [ceiling, ceiling / 2, 0].map(level => html('span', {}, level ? format(level) : '0'))),
      svg('svg', { viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: 'none', role: 'img', 'aria-label': label }, grid, paths),
      html('div', { class: 'times', 'aria-hidden': 'true' }, html('span', {}, `${span(shown / 1000)} ago`), html('span', {}, 'now'))));
}

// runs splits points wherever data is missing.
function runs(points, field) {
  const found = [[]];
  points.forEach((point, i) => {
    if (point[field] === null || point.time - points[i - 1]?.time > longestStep) found.push([]);
    if (point[field] !== null) found.at(-1).push(point);
  });
  return found.filter(run => run.length > 0);
}
