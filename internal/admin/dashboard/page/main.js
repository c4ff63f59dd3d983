// Polls the server, keeps the recent past, and draws the page.

import { charts } from './charts.js';
import { commandPanels } from './commands.js';
import { html, update } from './dom.js';
import { fleetPanels, fleetWarnings } from './fleet.js';
import { clock, plural } from './format.js';
import { ratesBetween } from './rates.js';
import { storagePanels } from './storage.js';
import { judge } from './verdict.js';

const pollEvery = 1000, giveUpAfter = 10_000, chartSpan = 300_000, averageOver = 5500;

const byId = id => document.getElementById(id);
let states = []; // those of the last averageOver, and at least two
let points = []; // the rates between each two states, for chartSpan
let failure = '';
let paused = false;
let announced = '';

async function fetchState() {
  // An address with a user and password in it cannot be fetched from.
  const url = new URL('page/state.json', location.origin + location.pathname);
  const response = await fetch(url, { signal: AbortSignal.timeout(giveUpAfter) }).catch(() => null);
  if (!response) throw new Error('the server does not answer');
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}

function record(state) {
  const previous = states.at(-1);
  if (previous?.time === state.time) return;
  if (previous?.runId === state.runId && previous.time < state.time) {
    points = [...points.filter(point => point.time > state.time - chartSpan), chartPoint(previous, state)];
    states = [...states.filter(old => old === previous || old.time > state.time - averageOver), state];
  } else {
    states = [state]; // a restarted server counts from zero
  }
}

function chartPoint(before, after) {
  const { commands, shards, ...totals } = ratesBetween(before, after);
  return totals;
}

function drawVerdict({ tone, topic, headline, detail }) {
  const verdict = byId('verdict');
  verdict.className = tone;
  update(verdict, [html('p', { class: 'headline' }, headline), html('p', { class: 'detail' }, detail)]);
  if (topic !== announced) byId('announcement').textContent = verdict.firstChild.textContent;
  announced = topic;
}

function drawConnection(tone, text) {
  byId('connection').className = `badge ${tone}`;
  byId('connection').textContent = text;
}

function draw() {
  if (paused) return drawConnection('calm', 'Paused');
  const state = states.at(-1);
  byId('figures').classList.toggle('stale', Boolean(failure));
  if (failure) {
    drawConnection('bad', 'Disconnected');
    const age = points.length > 0 ? ` The figures below are from ${clock(points.at(-1).time)}.` : '';
    return drawVerdict({ tone: 'bad', topic: failure, headline: `No figures: ${failure}.`, detail: `Trying again every second.${age}` });
  }
  if (!state) return drawConnection('calm', 'Connecting');
  drawConnection('good', 'Live');
  const mode = state.proxy ? 'Proxy' : 'Storage node';
  document.title = `${mode} ${state.addr} · Warmfront`;
  byId('identity').textContent = `${mode} ${state.addr} · ${plural(state.clients, 'client')} · ${state.version}`;
  update(byId('warnings'), fleetWarnings(state.proxy));
  if (states.length < 2) return drawVerdict({ tone: 'calm', topic: announced, headline: 'Measuring…' });

  const rates = ratesBetween(states[0], state);
  drawVerdict(judge(state, rates));
  update(byId('charts'), charts(state, points));
  update(byId('panels'), [...(state.proxy ? fleetPanels(state, rates) : storagePanels(state)), ...commandPanels(state, rates)]);
  byId('figures').hidden = false;
}

async function poll() {
  try {
    record(await fetchState());
    failure = '';
  } catch (error) {
    failure = error.message;
  }
  setTimeout(poll, pollEvery);
  draw();
}

// Pausing holds the picture still; the charts go on collecting.
byId('pause').addEventListener('click', () => {
  paused = !paused;
  byId('pause').textContent = paused ? 'Resume' : 'Pause';
  draw();
});

poll();
