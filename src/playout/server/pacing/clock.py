"""The clocks by which the service paces itself. Tests replace them, so call them as `clock.now`."""

from time import perf_counter, thread_time

now = perf_counter
"""Seconds since an arbitrary moment."""
worked = thread_time
"""The seconds that this thread has had a core. Busy neighbors do not make a job cost more."""
