// ioredis with default options.
import assert from "node:assert/strict";
import { once } from "node:events";
import Redis from "ioredis";

const client = new Redis(Number(process.argv[2]), "127.0.0.1");
const keys = Array.from({ length: 100 }, (_, i) => `item:${i}`);

const replies = await client.pipeline(keys.map((key) => ["set", key, key])).exec();
assert.deepEqual(replies, keys.map(() => [null, "OK"]));
assert.deepEqual(await client.mget(keys), keys);
assert.deepEqual(new Set((await client.scanStream({ match: "item:*" }).toArray()).flat()), new Set(keys));

await client.hset("user", { name: "ada" });
assert.deepEqual(await client.hgetall("user"), { name: "ada" });

await client.watch("n");
assert.deepEqual(await client.multi().incr("n").incr("n").exec(), [[null, 1], [null, 2]]);

// ioredis sends a script's text once for each connection, and its digest from then on.
client.defineCommand("read", { numberOfKeys: 1, lua: "return redis.call('get', KEYS[1])" });
assert.deepEqual(await Promise.all(keys.map((key) => client.read(key))), keys);

const other = client.duplicate();
const popped = other.brpop("queue", 0);
await client.lpush("queue", "job");
assert.deepEqual(await popped, ["queue", "job"]);

await other.subscribe("news");
const message = once(other, "message");
assert.equal(await client.publish("news", "hello"), 1);
assert.deepEqual(await message, ["news", "hello"]);

await Promise.all([client.quit(), other.quit()]);
console.log("passed");
