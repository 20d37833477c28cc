"""The experts of an event classifier, which carry its guarantees."""

from playout.events.experts.by_id import ById
from playout.events.experts.changing import Changing

EXPERTS = (ById, Changing)
