"""A Celery worker with its broker in database 1, and its results spread over database 0."""

import sys

from celery import Celery, group
from celery.contrib.testing.worker import start_worker

server = f"redis://127.0.0.1:{sys.argv[1]}"
app = Celery("jobs", broker=f"{server}/1", backend=f"{server}/0")


@app.task
def add(a, b):
    return a + b


@app.task(bind=True)
def flaky(self):
    if self.request.retries < 2:
        raise self.retry(countdown=0.1)
    return self.request.retries


with start_worker(app, perform_ping_check=False, shutdown_timeout=60):
    assert add.delay(2, 3).get(timeout=60) == 5
    assert flaky.delay().get(timeout=60) == 2
    assert (add.s(1, 1) | add.s(10)).delay().get(timeout=60) == 12
    assert group(add.s(i, i) for i in range(20)).delay().get(timeout=60) == list(range(0, 40, 2))
    assert len(app.control.ping(timeout=60, limit=1)) == 1
print("passed")
