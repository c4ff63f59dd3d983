// Pieces that panels are made of.

import { html, svg } from './dom.js';

export function panel(id, title, note, ...body) {
  return html('section', { id, class: 'card', 'aria-labelledby': `${id}-title` },
    html('div', { class: 'title' }, html('h2', { id: `${id}-title` }, title), html('p', {}, note)), body);
}

export const empty = text => html('p', { class: 'empty' }, text);

export const badge = (tone, text) => html('span', { class: `badge ${tone}` }, text);

export const aside = text => text && html('small', {}, text);

export function keyName(key) {
  return key.key === null ? html('span', { class: 'withheld' }, 'A hidden key') : html('code', {}, key.key);
}

// table draws rows by columns, each {title, cell(row), number}. The first cell names
// its row. The roles keep it a table where a narrow screen lays rows out as cards.
export function table(columns, rows) {
  const kind = column => (column.number ? 'number' : 'text');
  const head = columns.map(column => html('th', { scope: 'col', role: 'columnheader', class: kind(column) }, column.title));
  const cells = row => columns.map((column, i) => (i === 0
    ? html('th', { scope: 'row', role: 'rowheader' }, column.cell(row))
    : html('td', { role: 'cell', class: kind(column), 'data-title': column.title }, column.cell(row))));
  return html('table', { role: 'table' },
    html('thead', {}, html('tr', { role: 'row' }, head)),
    html('tbody', {}, rows.map(row => html('tr', { role: 'row' }, cells(row)))));
}

// bar stacks amounts, given by class name, on a scale that ends at most. The figures
// stand beside it, so screen readers skip it.
export function bar(most, amounts) {
  let start = 0;
  const pieces = Object.entries(amounts).map(([name, amount]) => {
    const width = most > 0 ? (100 * amount) / most : 0;
    start += width;
    return svg('rect', { class: name, x: `${(start - width).toFixed(1)}%`, width: `${width.toFixed(1)}%`, height: '100%' });
  });
  return svg('svg', { class: 'bar', 'aria-hidden': 'true' }, pieces);
}

export const legend = (name, text) => html('span', { class: 'legend' }, html('i', { class: name }), text);

// facts lists names and values, leaving out those with no value.
export function facts(pairs) {
  return html('dl', {}, Object.entries(pairs).filter(([, value]) => value)
    .map(([name, value]) => html('div', {}, html('dt', {}, name), html('dd', {}, value))));
}
