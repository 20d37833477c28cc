"""Learning a graph that no process holds. docs/reference/scale.md has the method.

Each stage is one task for each part, bucket or shard. A task reads files that earlier stages wrote
and writes its own whole, so it can run on any worker, and again.
"""
