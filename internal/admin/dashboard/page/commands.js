// The panels that both modes have: the busiest commands and the slow log.

import { html } from './dom.js';
import { clock, count, latencyFormat, micros } from './format.js';
import { bar, empty, panel, table } from './parts.js';

const rowsShown = 8;

export const commandPanels = (state, rates) => [slowLog(state), commands(rates, latencyFormat(state))];

function commands(rates, latency) {
  const used = rates.commands.filter(command => command.rate + command.errorRate > 0).sort((a, b) => b.rate - a.rate).slice(0, rowsShown);
  const columns = [
    { title: 'Command', cell: command => [html('code', {}, command.name.replace('|', ' ').toUpperCase()), bar(used[0].rate, { main: command.rate })] },
    { title: 'Calls/s', number: true, cell: command => count(command.rate) },
    { title: 'Errors/s', number: true, cell: command => count(command.errorRate) },
    { title: 'p99', number: true, cell: command => latency(command.p99) },
  ];
  return panel('commands', 'Commands', '', used.length > 0 ? table(columns, used) : empty('No commands in the last few seconds.'));
}

function slowLog({ slow, redacted }) {
  const columns = [
    { title: 'Command', cell: entry => html('code', {}, html('b', {}, entry.command), entry.args) },
    { title: 'Took', number: true, cell: entry => micros(entry.micros) },
    { title: 'At', number: true, cell: entry => clock(entry.time) },
    !redacted && { title: 'Client', cell: entry => entry.client },
  ].filter(Boolean);
  return panel('slow', 'Slow log', redacted ? 'Arguments are hidden until http-password is set' : 'Newest first',
    slow.length > 0 ? table(columns, slow) : empty('No command has taken longer than slowlog-log-slower-than.'));
}
