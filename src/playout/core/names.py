"""What columns are usually called, in files and in data frames. Earlier names win."""

import logging
import re
from collections.abc import Hashable, Sequence

log = logging.getLogger("playout")

SOURCE_NAMES = ("source", "src", "from", "fromnodeid", "sourceid", "fromid", "node1", "id1")
TARGET_NAMES = ("target", "dst", "to", "tonodeid", "targetid", "toid", "node2", "id2", "dest")
WEIGHT_NAMES = ("weight", "weights", "sign", "strength", "value", "rating", "count")
NODE_NAMES = ("node", "nodeid", "id", "vertex", "name", "user", "userid", "account")
LABEL_NAMES = ("label", "class", "category", "target", "group", "community", "y")
OUTCOME_NAMES = ("label", "class", "target", "outcome", "choice", "move", "y")
"""The labels of a sequence, where a category or a group is more likely a covariate."""
TIME_NAMES = ("time", "timestamp", "datetime", "date", "createdat", "t")


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Words within longer names. They are weaker evidence, which the values must bear out.
SOURCE_WORDS = _words("source src from sender payer buyer caller follower citing orig origin start")
TARGET_WORDS = _words(
    "target dst dest destination to receiver recipient payee beneficiary seller callee followee "
    "followed cited end"
)
ID_WORDS = _words(
    "id ids key node vertex name user username account acct address wallet customer email uuid"
)
ROW_WORDS = _words("txn tx txid trans transaction payment order edge event record message ref")
MEASURE_WORDS = _words(
    "time timestamp datetime date day hour month year step at amount amt balance price fee "
    "weight value rating score count quantity qty depth level size age"
)
TIME_WORDS = _words("time timestamp datetime date at ts dt")
VERDICT_WORDS = _words("label outcome verdict fraud fraudulent spam chargeback laundering")
TITLE_WORDS = (SOURCE_WORDS | TARGET_WORDS | ID_WORDS | ROW_WORDS) - {"start", "end"}
ACTOR_WORDS = _words(
    "user customer account client member person reviewer author actor student buyer card visitor "
    "uid reader"
)
THING_WORDS = _words(
    "item product movie film merchant business book song track paper article page post shop store "
    "device group course tag artist game app video venue restaurant hotel sku ad repo iid title"
)
NOUNS = ACTOR_WORDS | THING_WORDS | ID_WORDS | _words("ip phone browser cookie domain company")
PARENT_WORDS = _words(
    "parent parentid pid ppid manager mgr boss supervisor reports referrer referred sponsor "
    "inviter invited reply mother father ancestor predecessor prev previous"
)
KIND_WORDS = _words("type kind")
GENERIC_WORDS = _words("entity object identifier attribute resource asset")
"""What a column of ids is called if it holds nodes of several kinds."""
OPEN_WORDS = _words(
    "list features vector embedding tags keywords memo note notes comment comments description "
    "text message remarks"
)
"""What a last column is called if its cells may hold delimiters."""

_NEO4J = re.compile(
    r".*:(?:(START_ID|END_ID|ID)(?:\(.*\))?(?:\{.*\})?|(LABEL|TYPE))"
    r"|(.+):(?:int|long|float|double|boolean|short|string|date|datetime)(?:\[\])?"
)
_NEO4J_ROLES = {"START_ID": "source", "END_ID": "target", "ID": "node"}


def name_words(name: str) -> list[str]:
    """The words of a column's name.

    >>> name_words("nameOrig"), name_words("From_AccountID2")
    (['name', 'orig'], ['from', 'account', 'id', '2'])
    """
    return re.findall(r"[^\W\d_]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def name_key(name: str) -> str:
    """A column name without its case, spaces and punctuation, or the role that Neo4j gives it.

    >>> name_key(" Node_ID "), name_key(":START_ID(Person)"), name_key("weight:float")
    ('nodeid', 'source', 'weight')
    """
    if typed := _NEO4J.fullmatch(name.strip()):
        name = _NEO4J_ROLES.get(typed[1]) or typed[2] or typed[3]
    return re.sub(r"[\W_]+", "", name.casefold()) or name


def told_apart(names: Sequence[Hashable]) -> list[Hashable]:
    """The names of a frame's columns, with repeats numbered as pandas does when it reads a file."""
    taken, distinct = set(names), dict[Hashable, None]()
    for name in names:
        own, n = name, 0
        while own in distinct or (n and own in taken):
            own = f"{name}.{(n := n + 1)}"
        if n:
            log.warning("the frame has another column called %r, which was read as %r", name, own)
        distinct[own] = None
    return list(distinct)


def places_named(names: Sequence[str | None], usual_names: Sequence[str]) -> list[int]:
    """The places of the columns that have the earliest of the usual names. None skips a column.

    >>> places_named(["id", "Node", None, "node"], NODE_NAMES)
    [1, 3]
    """
    keys = [name and name_key(name) for name in names]
    best = next((usual for usual in usual_names if usual in keys), None)
    return [at for at, key in enumerate(keys) if key is not None and key == best]
