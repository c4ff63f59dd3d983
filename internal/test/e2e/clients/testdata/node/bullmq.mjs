// A BullMQ queue, named by the second argument, with plain, delayed, retried and failing jobs.
import assert from "node:assert/strict";
import { Queue, QueueEvents, Worker } from "bullmq";

const [port, name] = process.argv.slice(2);
const options = { connection: { host: "127.0.0.1", port: Number(port) } };
const queue = new Queue(name, options);
const events = new QueueEvents(name, { ...options, lastEventId: "0" });
const worker = new Worker(name, async (job) => {
  if (job.attemptsMade < job.data.failures) {
    throw new Error("not yet");
  }
  return { attempt: job.attemptsMade + 1, waited: Date.now() - job.timestamp };
}, options);
for (const source of [queue, events, worker]) {
  source.on("error", assert.ifError);
}

const outcome = async (data, jobOptions) => (await queue.add("job", data, jobOptions)).waitUntilFinished(events);
const [plain, delayed, retried] = await Promise.all([
  outcome({}),
  outcome({}, { delay: 300 }),
  outcome({ failures: 2 }, { attempts: 3, backoff: { type: "fixed", delay: 50 } }),
  assert.rejects(outcome({ failures: 9 }, { attempts: 2 }), /not yet/),
]);
assert.equal(plain.attempt, 1);
assert.ok(delayed.waited >= 300, `the delayed job ran after ${delayed.waited} ms`);
assert.equal(retried.attempt, 3);
assert.deepEqual(await queue.getJobCounts("completed", "failed", "delayed"), { completed: 3, failed: 1, delayed: 0 });
assert.equal((await queue.getWorkers()).length, 1); // from CLIENT LIST

await Promise.all([worker.close(), events.close(), queue.close()]);
console.log("passed");
