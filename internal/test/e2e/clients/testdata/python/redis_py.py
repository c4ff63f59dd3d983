"""redis-py with default options."""

import sys

import redis

client = redis.Redis(port=int(sys.argv[1]))
keys = [f"item:{i}" for i in range(100)]
values = [str(i).encode() for i in range(100)]

assert client.info()["redis_version"] == "7.0.15"
assert len(client.client_list()) == 1

# The default pipeline is a MULTI.
for pipe in client.pipeline(), client.pipeline(transaction=False):
    for key, value in zip(keys, values):
        pipe.set(key, value, nx=True)
    assert pipe.execute() == [True] * 100
    assert client.mget(keys) == values
    assert {key.decode() for key in client.scan_iter("item:*")} == set(keys)
    assert client.info("keyspace")["db0"]["keys"] == 100
    assert client.delete(*keys) == 100

seen = []


def double(pipe):
    seen.append(int(pipe.get("n")))
    if len(seen) == 1:
        client.set("n", 21)
    pipe.multi()
    pipe.set("n", 2 * seen[-1])


client.set("n", 1)
client.transaction(double, "n")
assert (seen, client.get("n")) == ([1, 21], b"42")

add = client.register_script("return redis.call('incrby', KEYS[1], ARGV[1])")
assert [add(keys=[key], args=[2]) for key in keys] == [2] * 100

with client.lock("lock", timeout=60):
    assert not client.lock("lock").acquire(blocking=False)
assert not client.exists("lock")

listener = client.pubsub()
listener.psubscribe("news.*")
assert listener.get_message(timeout=30)["type"] == "psubscribe"
assert client.publish("news.sport", "goal") == 1
assert listener.get_message(timeout=30)["data"] == b"goal"

client.lpush("queue", "job")
assert client.brpop("queue", timeout=30) == (b"queue", b"job")
print("passed")
