"""A forking RQ worker, with a dependent job and a failing one."""

import operator
import sys

import redis
from rq import Queue, Worker

connection = redis.Redis(port=int(sys.argv[1]))
urgent, usual = Queue("urgent", connection=connection), Queue(connection=connection)

sums = [usual.enqueue(operator.add, i, i) for i in range(3)]
dependent = urgent.enqueue(operator.mul, 6, 7, depends_on=sums[-1])
failing = urgent.enqueue(operator.truediv, 1, 0)

worker = Worker([urgent, usual], connection=connection)
worker.work(max_jobs=5, logging_level="CRITICAL")

assert worker.ip_address.startswith("127.0.0.1:"), worker.ip_address  # from CLIENT LIST
assert [job.return_value() for job in sums] == [0, 2, 4]
assert dependent.return_value() == 42
assert failing.get_status() == "failed"
assert urgent.failed_job_registry.get_job_ids() == [failing.id]
print("passed")
