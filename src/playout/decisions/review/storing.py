"""A review in a model file."""

from typing import Any

import numpy as np

from playout.core.draws import spread_seed
from playout.decisions.review.audits import Audit, Sample
from playout.decisions.review.desk import Desk, Offer
from playout.nodes.classifier import NodeClassifier
from playout.storage.model_file import Arrays, Stored, require_within

FIELD = "review"


def stored_desk(desk: Desk) -> Stored:
    arrays: Arrays = {}
    for at, sample in enumerate(desk.samples):
        arrays[f"review.{at}.pool"] = sample.pool.astype(np.int32)
        arrays[f"review.{at}.moves"] = np.vstack([np.zeros((0, 3), np.int64), *sample.moves])
        if sample.members is not None:
            arrays[f"review.{at}.members"] = sample.members.astype(np.int64)
    fields = {
        FIELD: [desk.find, desk.audit_share, desk.seed, desk.n_offers],
        "review_offers": _lists(desk.offers.values()),
        "review_held": _lists(desk.held.items()),
        "review_skipped": sorted(desk.skipped),
        "review_audits": [_lists(sample.audits) for sample in desk.samples],
    }
    return Stored(fields, arrays)


def restored_desk(model: NodeClassifier, stored: Stored) -> Desk:
    fields, arrays, _ = stored
    find, audit_share, seed, n_offers = fields[FIELD]
    desk = Desk(model, find, audit_share, int(seed))
    desk.has_public_seed = stored.version == 2 and desk.seed == spread_seed(0)
    desk.n_offers, desk.samples = int(n_offers), []
    desk.offers = {offer[0]: Offer(*offer) for offer in fields["review_offers"]}
    desk.held, desk.skipped = dict(fields["review_held"]), set(fields["review_skipped"])
    positions = [np.array([*desk.offers, *desk.held, *desk.skipped])]
    for at, audits in enumerate(fields["review_audits"]):
        desk.samples.append(sample := Sample(arrays.get(f"review.{at}.members")))
        sample.audits = [Audit(*audit) for audit in audits]
        sample.pool = arrays[f"review.{at}.pool"].astype(bool)
        sample.moves = [arrays[f"review.{at}.moves"]]
        positions += [np.array([audit.position for audit in sample.audits]), sample.moves[0][:, 1]]
        positions += [] if sample.members is None else [sample.members]
    require_within(np.concatenate(positions), 0, desk.view.size - 1)
    return desk


def _lists(rows: Any) -> list[list[Any]]:
    return list(map(list, rows))
