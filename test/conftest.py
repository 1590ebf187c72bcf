import os
import signal
from contextlib import suppress

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

with suppress(ImportError):
    from hypothesis import settings

    settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25)
    settings.load_profile("quick")
