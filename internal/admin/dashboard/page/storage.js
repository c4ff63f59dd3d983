// A storage node's panels, drawn from the fields of INFO.

import { bytes, count, span } from './format.js';
import { badge, facts, panel } from './parts.js';

// numbered gives the fields such as db0 or slave1, whose values are "a=1,b=2".
function numbered(info, prefix) {
  return Object.entries(info).filter(([field]) => new RegExp(`^${prefix}\\d+$`).test(field))
    .map(([field, value]) => ({ field, ...Object.fromEntries(value.split(',').map(pair => pair.split('='))) }));
}

export const databases = info => numbered(info, 'db').map(db => ({ name: db.field, keys: Number(db.keys), expiring: Number(db.expires) }));

export function storagePanels({ storage: info, time }) {
  return info.role ? [data(info), persistence(info, time), replication(info)] : []; // none while a script is busy
}

function data(info) {
  const held = databases(info).map(db => [`Keys in ${db.name}`, count(db.keys) + (db.expiring ? `, ${count(db.expiring)} expiring` : '')]);
  return panel('data', 'Data', '', facts({
    ...Object.fromEntries(held.length > 0 ? held : [['Keys', 'none']]),
    'Peak memory': bytes(info.used_memory_peak),
    'Eviction policy': info.maxmemory_policy,
    'Expired so far': count(Number(info.expired_keys)),
    'Evicted so far': count(Number(info.evicted_keys)),
  }));
}

function job(running, status, otherwise) {
  if (status === 'err') return badge('bad', 'failed');
  return running === '1' ? badge('warn', 'running') : otherwise;
}

function persistence(info, time) {
  const logged = info.aof_enabled === '1';
  const saved = info.rdb_saves > 0 ? `${span(time / 1000 - info.rdb_last_save_time)} ago` : 'none since the start';
  return panel('persistence', 'Persistence', '', facts({
    Loading: info.loading === '1' && `${Math.round(info.loading_loaded_perc ?? 0)}%`,
    Snapshot: job(info.rdb_bgsave_in_progress, info.rdb_last_bgsave_status, saved),
    'Changes since': count(Number(info.rdb_changes_since_last_save)),
    'Append-only log': logged ? job('0', info.aof_last_write_status, badge('good', 'on')) : badge('calm', 'off'),
    'Log size': info.aof_current_size && bytes(info.aof_current_size),
    'Log rewrites': logged && job(info.aof_rewrite_in_progress, info.aof_last_bgrewrite_status, info.aof_rewrites),
  }));
}

function replication(info) {
  const isReplica = info.role === 'slave';
  const behind = replica => `${bytes(Math.max(0, info.master_repl_offset - replica.offset))} behind`;
  const replicas = numbered(info, 'slave').map(replica =>
    [`${replica.ip}:${replica.port}`, replica.state === 'online' ? behind(replica) : badge('warn', 'syncing')]);
  const link = info.master_link_status === 'up' ? badge('good', 'up') : badge('bad', 'down');
  return panel('replication', 'Replication', '', facts({
    Role: isReplica ? 'replica' : 'primary',
    Primary: isReplica && `${info.master_host}:${info.master_port}`,
    Link: isReplica && job(info.master_sync_in_progress, 'ok', link),
    Replicas: info.connected_slaves,
    ...Object.fromEntries(replicas),
  }));
}
