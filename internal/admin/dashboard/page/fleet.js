// A proxy's panels: hot keys, shards and the slot map; and its warnings.

import { html, svg } from './dom.js';
import { bytes, count, micros, percent, plural } from './format.js';
import { aside, badge, bar, empty, keyName, legend, panel, table } from './parts.js';
import { sum } from './rates.js';

// A shard's slots are scattered, so the map stacks the owners of each run of slots.
const slotCount = 16384, columnCount = 128, slotsPerColumn = slotCount / columnCount;
const colourCount = 8;
const keysShown = 8;
// Below this many commands a second, or this share of all, a key was sampled by chance.
const leastRate = 2, leastShare = 0.002;
const tones = { up: 'good', down: 'bad', switching: 'warn', unlinked: 'warn', unknown: 'calm' };

const absorbedReads = key => (key.local ? key.reads : 0);
const colourOf = index => `shard-${index % colourCount}`;

export const fleetPanels = (state, rates) => [hotKeys(state, rates), shards(state.proxy, rates), slotMap(state.proxy)];

export const fleetWarnings = proxy => (proxy?.warnings ?? []).map(({ kind, text }) => html('li', {}, badge('warn', kind), ` ${text}`));

function hotKeys({ proxy, redacted }, rates) {
  const least = Math.max(leastRate, leastShare * rates.rate);
  const keys = proxy.hotKeys.filter(key => key.reads + key.writes >= least).slice(0, keysShown);
  const most = Math.max(0, ...keys.map(key => key.reads + key.writes));
  const name = key => [
    keyName(key), key.db > 0 && html('span', { class: 'db' }, `db ${key.db}`),
    bar(most, { main: key.reads + key.writes - absorbedReads(key), absorbed: absorbedReads(key) }),
  ];
  const columns = [
    { title: 'Key', cell: name },
    { title: 'Shard', cell: key => key.shard },
    { title: 'Reads/s', number: true, cell: key => count(key.reads) },
    { title: 'Writes/s', number: true, cell: key => count(key.writes) },
    { title: 'Served by', cell: key => (key.local ? badge('good', 'the proxy') : [badge('calm', 'its shard'), aside(key.status)]) },
  ];
  return panel('keys', 'Hot keys', redacted ? 'Names are hidden until http-password is set' : 'Sampled at this proxy',
    keys.length > 0 ? table(columns, keys) : empty('No key has been busy in the last few seconds.'));
}

function shards(proxy, rates) {
  const absorbed = shard => sum(proxy.hotKeys.filter(key => key.shard === shard.name), absorbedReads);
  const most = Math.max(...rates.shards.map(shard => shard.rate + absorbed(shard)));
  const figure = (value, name) => html('span', {}, html('b', {}, value), ` ${name}`);
  const item = shard => html('li', {},
    html('div', { class: 'title' }, html('h3', {}, shard.name), badge(tones[shard.state], shard.state), html('p', {}, shard.primary.addr)),
    bar(most, { main: shard.rate, absorbed: absorbed(shard) }),
    html('p', { class: 'figures' },
      figure(`${count(shard.rate)}/s`, 'sent'),
      absorbed(shard) > 0 && figure(`${count(absorbed(shard))}/s`, 'absorbed'),
      shard.errorRate > 0 && html('span', { class: 'errors' }, `${count(shard.errorRate)}/s errors`),
      shard.p99 !== null && figure(micros(shard.p99), 'p99'),
      shard.primary.state === 'up' && figure(count(shard.primary.keys), `keys in ${bytes(shard.primary.memory)}`)),
    shard.replicas && html('p', { class: 'figures' },
      shard.replicas.map(replica => html('span', {}, `Replica ${replica.addr} `, badge(tones[replica.state], replica.state)))),
    shard.problem && html('p', { class: 'problem' }, shard.problem));
  return panel('shards', 'Shards', [legend('main', 'sent to it'), legend('absorbed', 'hot keys absorbed')], html('ul', {}, rates.shards.map(item)));
}

function slotMap({ shards, placement, move }) {
  if (!shards.some(shard => shard.slot_ranges)) {
    return panel('slots', 'Placement', placement,
      move && moveProgress(move), empty(`Keys are placed by ${placement}, which has no slots.`));
  }
  const filled = new Array(columnCount).fill(0);
  const layers = shards.map((shard, i) => {
    const d = slotsByColumn(shard).map((slots, column) => {
      filled[column] += slots;
      return slots > 0 ? `M${column} ${filled[column]}h0.85v${-slots}h-0.85z` : '';
    }).join('');
    return svg('path', { class: colourOf(i), d });
  });
  return panel('slots', 'Slot map', `Slots 0 to ${slotCount - 1}, ${slotsPerColumn} to a column; ${move ? 'as after the move' : 'no keys are moving'}`,
    svg('svg', { class: 'map', viewBox: `0 0 ${columnCount} ${slotsPerColumn}`, preserveAspectRatio: 'none', 'aria-hidden': 'true' }, layers),
    html('p', { class: 'figures' }, shards.map((shard, i) => legend(colourOf(i), [html('b', {}, shard.name), ` ${percent(shard.slots / slotCount)}`]))),
    move && moveProgress(move));
}

function slotsByColumn(shard) {
  const columns = new Array(columnCount).fill(0);
  for (const range of shard.slot_ranges?.split(',') ?? []) {
    const [first, last = first] = range.split('-').map(Number);
    for (let slot = first; slot <= last; slot++) columns[Math.floor(slot / slotsPerColumn)]++;
  }
  return columns;
}

function moveProgress(move) {
  const what = move.slots > 0 ? plural(move.slots, 'slot') : 'keys';
  const heading = move.phase === 'preparing' ? `Preparing to move ${what}` : `Moving ${what}`;
  const known = move.total > 0;
  return html('div', { class: 'move' },
    html('div', { class: 'title' }, html('h3', {}, heading),
      known && html('p', {}, `${percent(move.scanned / move.total)} scanned, ${plural(move.moved, 'key')} moved`)),
    html('progress', { 'aria-label': heading, ...(known && { max: move.total, value: move.scanned }) }),
    move.problem && html('p', { class: 'problem' }, `Waiting: ${move.problem}`));
}
