"""A log played in shards: each works out the pasts of some ids, and one model learns from them.

`plan` puts the events and the labels in order. `shard` plays the parts that read only an id's own
past. `model` has stand-ins for those parts, and `playing` gives them the shards' answers.
"""
