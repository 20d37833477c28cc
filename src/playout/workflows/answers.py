"""One forecast, as the service and a stream give it."""

from typing import Any

from playout.workflows.load import Saved


def answer_with(saved: Saved[Any], x: Any, **ticket: Any) -> dict[str, Any]:
    forecaster = saved.bandit or saved.model
    found = {
        "prediction": forecaster.predict_one(x, **ticket),
        "probabilities": {str(c): p for c, p in forecaster.predict_proba_one(x).items()},
    }
    if saved.bandit:
        found["chance"] = forecaster.strategy_one(x, **ticket).get(found["prediction"], 1.0)
    if control := saved.control:
        kept = control.predict_set_one(x, **ticket)
        found["set"] = [label for label in saved.model.classes if label in kept]
    return found
