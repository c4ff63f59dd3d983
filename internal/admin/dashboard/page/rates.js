// Rates, from the counters of two states.

export const sum = (items, value = item => item) => items.reduce((total, item) => total + value(item), 0);

// A counter that has gone down was reset, and has counted from zero since.
const rise = (before = 0, after = 0) => (after >= before ? after - before : after);

function bucketsSince(before, after) {
  const wasReset = !before || after.some((n, i) => n < before[i]);
  return wasReset ? after : after.map((n, i) => n - before[i]);
}

// quantile gives microseconds, or null for no data. Bucket i reaches up to 2^i.
function quantile(buckets, fraction) {
  let rank = fraction * sum(buckets);
  for (const [i, n] of buckets.entries()) {
    if (n > 0 && rank <= n) {
      const low = i === 0 ? 0 : 2 ** (i - 1);
      return low + ((2 ** i - low) * rank) / n;
    }
    rank -= n;
  }
  return null;
}

// activity adds rates to each of a list of commands or shards.
function activity(before, after, seconds) {
  const earlier = new Map(before.map(item => [item.name, item]));
  return after.map(item => {
    const old = earlier.get(item.name);
    const buckets = bucketsSince(old?.latency, item.latency);
    return {
      ...item, buckets,
      rate: sum(buckets) / seconds,
      errorRate: rise(old?.errors, item.errors) / seconds,
      p50: quantile(buckets, 0.5),
      p99: quantile(buckets, 0.99),
    };
  });
}

const share = (part, whole) => (whole > 0 ? Math.min(part / whole, 1) : null);

export function ratesBetween(before, after) {
  const seconds = (after.time - before.time) / 1000;
  const commands = activity(before.commands, after.commands, seconds);
  const prompt = commands.filter(command => !command.blocking);
  const buckets = (prompt[0]?.buckets ?? []).map((_, i) => sum(prompt, command => command.buckets[i]));
  const rates = {
    time: after.time, commands,
    rate: sum(commands, command => command.rate),
    errorRate: rise(before.errors, after.errors) / seconds,
    p50: quantile(buckets, 0.5),
    p99: quantile(buckets, 0.99),
  };
  if (!after.proxy) return { ...rates, memory: after.storage.used_memory ? Number(after.storage.used_memory) : null };
  const shards = activity(before.proxy.shards, after.proxy.shards, seconds);
  const localRate = rise(before.proxy.hits, after.proxy.hits) / seconds;
  return { ...rates, shards, shardRate: sum(shards, shard => shard.rate), localShare: share(localRate, rates.rate) };
}
