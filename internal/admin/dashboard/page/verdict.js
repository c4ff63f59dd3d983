// The sentence at the top. A verdict has a tone, a headline and a detail; its topic
// changes only when there is something new to tell a screen reader.

import { count, bytes, micros, percent, plural } from './format.js';
import { keyName } from './parts.js';
import { sum } from './rates.js';
import { databases } from './storage.js';

// A key stands out when it has this many commands a second, and either this share of
// all commands or, counting those that reach its shard, this share of that shard's.
const notable = { rate: 50, ofAll: 0.05, ofShard: 0.2 };

const total = key => key.reads + key.writes;
const reachingShard = key => key.writes + (key.local ? 0 : key.reads);
const capital = text => text[0].toUpperCase() + text.slice(1);
const verdict = (tone, topic, headline, detail) => ({ tone, topic, headline, detail });

export function judge(state, rates) {
  const usual = state.proxy ? judgeKeys(state, rates) : judgeLoad(state, rates);
  const fault = state.proxy ? shardFault(state.proxy.shards) : storageFault(state.storage);
  if (fault) return verdict('bad', fault, fault, rates.rate > 0 && usual.headline);
  if (state.unready) {
    return verdict('warn', state.unready, `Not ready: ${state.unready}.`, '/readyz tells load balancers to send no traffic here.');
  }
  const dangers = state.proxy ? state.proxy.warnings.length + state.proxy.shards.filter(shard => shard.problem).length : 0;
  if (dangers > 0) return verdict('warn', 'warnings', `The fleet needs attention: see ${plural(dangers, 'warning')} below.`, usual.headline);
  return usual;
}

function shardFault(shards) {
  const names = shards.filter(shard => shard.state === 'down').map(shard => shard.name);
  if (names.length === 1) return `${names[0]} is down, and commands for its keys fail.`;
  return names.length > 1 && `${new Intl.ListFormat('en').format(names)} are down, and commands for their keys fail.`;
}

function storageFault(info) {
  if (info.aof_last_write_status === 'err') return 'The append-only log cannot be written. The server’s log says why.';
  if (info.rdb_last_bgsave_status === 'err') return 'The last snapshot failed. The server’s log says why.';
  return info.master_link_status === 'down' && `This replica has no link to its primary, ${info.master_host}:${info.master_port}.`;
}

function judgeKeys(state, rates) {
  if (rates.rate === 0) {
    return verdict('calm', 'idle', 'No commands are arriving.', `Point a Redis client at ${state.addr}, and its busiest keys appear here.`);
  }
  const shardRate = key => rates.shards.find(shard => shard.name === key.shard)?.rate ?? 0;
  const hurts = key => reachingShard(key) >= Math.max(notable.rate, notable.ofShard * shardRate(key));
  const isBusy = key => total(key) >= Math.max(notable.rate, notable.ofAll * rates.rate);
  const keys = state.proxy.hotKeys;
  const [worst] = keys.filter(key => hurts(key) && (isBusy(key) || !key.local)).sort((a, b) => reachingShard(b) - reachingShard(a));
  const absorbed = keys.find(key => key.local && isBusy(key) && key.reads > key.writes);
  // A few commands can be most of an idle shard's, beside a hot key that is absorbed.
  if (worst && (isBusy(worst) || !absorbed)) return hurting(worst, shardRate(worst));
  if (absorbed) return absorbing(absorbed, shardRate(absorbed));
  const [busiest] = [...rates.shards].sort((a, b) => b.rate - a.rate);
  return verdict('good', 'even', 'No single key is straining a shard.',
    rates.shardRate > 0 && `The busiest shard, ${busiest.name}, gets ${percent(busiest.rate / rates.shardRate)} of the commands that reach shards.`);
}

function hurting(key, shardRate) {
  const load = reachingShard(key);
  const headline = [keyName(key), ` is ${percent(load / Math.max(shardRate, load))} of the load on ${key.shard}, and the proxy is not absorbing it.`];
  const reason = key.local || key.writes > key.reads ? 'writes must reach the shard' : key.status;
  return verdict('warn', `hurting ${key.key} ${key.shard}`, headline, `${count(load)} commands a second reach the shard. ${capital(reason)}.`);
}

function absorbing(key, shardRate) {
  return verdict('good', `absorbing ${key.key} ${key.shard}`,
    [keyName(key), ` is hot on ${key.shard}, and the proxy is absorbing it.`],
    `A local copy answers its ${count(key.reads)} reads a second; ${key.shard} gets ${count(shardRate)} commands a second in all.`);
}

const nearlyFull = 0.9;

function judgeLoad({ storage: info }, rates) {
  const role = info.role === 'slave' ? 'replica' : 'primary';
  const keys = sum(databases(info), db => db.keys);
  const headline = `This ${role} holds ${plural(keys, 'key')} in ${bytes(info.used_memory ?? 0)} and ` +
    (rates.rate > 0 ? `runs ${count(rates.rate)} commands a second.` : 'is idle.');
  const fullness = info.maxmemory > 0 ? info.used_memory / info.maxmemory : 0;
  if (fullness >= nearlyFull && info.maxmemory_policy === 'noeviction') {
    return verdict('warn', 'full', headline, `It has used ${percent(fullness)} of maxmemory, and refuses writes at the limit.`);
  }
  return verdict('good', role, headline, rates.p99 !== null && `99% of commands take under ${micros(Math.max(rates.p99, 1))}.`);
}
