import argparse
import os
import platform
import sys
from importlib import import_module

from benchmarks.data import data_folder

NAMES = [
    "events",
    "event_speed",
    "node_accuracy",
    "checkpoints",
    "accounts",
    "records",
    "review",
    "decisions",
    "missed_cases",
    "bandit",
    "node_speed",
    "effort",
    "scale",
    "startup",
    "reading",
    "growth",
    "service",
    "steadiness",
    "busy",
    "desk",
    "sharding",
    "sequences",
    "forecasters",
    "box_solver",
]

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}")
names = parser.parse_args().names or NAMES
if unknown := set(names) - set(NAMES):
    parser.error(f"no benchmark is called {unknown.pop()}; choose from {', '.join(NAMES)}")
if data_folder() is None:
    sys.exit("Set PLAYOUT_DATA to the folder that docs/reference/data.md describes.")

print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in names:
    print(f"\n## {name}", flush=True)
    import_module(f"benchmarks.{name}").main()
