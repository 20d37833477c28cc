"""The clock by which the service paces itself. Tests replace `now`, so call it as `clock.now`."""

from time import perf_counter

now = perf_counter
"""Seconds since an arbitrary moment."""
