import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

with suppress(ImportError):
    from hypothesis import settings

    settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25)
    settings.load_profile("quick")


@pytest.fixture
def one_process(monkeypatch):
    """Commands do their work in a thread, which spares the start of workers."""
    pool = lambda *_, **__: ThreadPoolExecutor(1)  # noqa: E731
    monkeypatch.setattr("advt_ros.evaluation.workers.ProcessPoolExecutor", pool)
