// node-redis with default options, and then with its client-side cache.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "redis";

const url = `redis://127.0.0.1:${process.argv[2]}`;
const client = await createClient({ url }).connect();
const keys = Array.from({ length: 100 }, (_, i) => `item:${i}`);

await Promise.all(keys.map((key) => client.set(key, key)));
assert.deepEqual(await client.mGet(keys), keys);
const found = new Set();
for await (const batch of client.scanIterator({ MATCH: "item:*" })) {
  batch.forEach((key) => found.add(key));
}
assert.deepEqual(found, new Set(keys));

await client.watch("n");
assert.deepEqual(await client.multi().incr("n").incr("n").exec(), [1, 2]);

const digest = await client.scriptLoad("return redis.call('get', KEYS[1])");
assert.deepEqual(await Promise.all(keys.map((key) => client.evalSha(digest, { keys: [key] }))), keys);

const other = await client.duplicate().connect();
const popped = other.brPop("queue", 0);
await client.lPush("queue", "job");
assert.deepEqual({ ...(await popped) }, { key: "queue", element: "job" });

let deliver;
const message = new Promise((resolve) => (deliver = resolve));
await other.subscribe("news", deliver);
assert.equal(await client.publish("news", "hello"), 1);
assert.equal(await message, "hello");

const caching = await createClient({ url, RESP: 3, clientSideCache: {} }).connect();
assert.deepEqual([await caching.get("n"), await caching.get("n")], ["2", "2"]);
assert.equal(caching.clientSideCache.stats().hitCount, 1);
await client.incr("n");
while ((await caching.get("n")) !== "3") {
  await sleep(5);
}

await Promise.all([client.close(), other.close(), caching.close()]);
console.log("passed");
