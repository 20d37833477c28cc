"""`playout play`: the mind-reading machines of Hagelbarger (1956) and Shannon (1953)."""

import hashlib
import secrets
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from playout.cli.commands import keys
from playout.cli.printing.feedback import Stopwatch
from playout.core.certificate import for_readers, rounded_up
from playout.core.errors import counted
from playout.sequences.classifier import SequenceClassifier


@dataclass(frozen=True)
class Game:
    rules: str
    keys: dict[str, str]
    answers: dict[str, str]
    """For each move of the player, the move with which the machine wins."""

    def winner(self, player: str, machine: str) -> str:
        if machine == self.answers[player]:
            return "machine"
        return "tie" if machine == player else "you"


GAMES = {
    "pennies": Game(
        "Matching pennies: the machine wins a round if it guesses your side.\n"
        "Press h or t (or 0 and 1, or ← and →), and q to stop.",
        dict(zip("ht01←→", ["heads", "tails"] * 3, strict=True)),
        {"heads": "heads", "tails": "tails"},
    ),
    "rps": Game(
        "Rock, paper, scissors: the machine guesses your move and plays what beats it.\n"
        "Press r, p or s, and q to stop.",
        {"r": "rock", "p": "paper", "s": "scissors"},
        {"rock": "paper", "paper": "scissors", "scissors": "rock"},
    ),
}


def run_game(name: str, seed: int | None) -> None:
    game = GAMES[name]
    model = SequenceClassifier(game.answers, seed=seed)
    score: Counter[str] = Counter()
    with keys.moves(game.keys) as moves, suppress(KeyboardInterrupt):
        with Stopwatch().stage(None):
            SequenceClassifier(game.answers).predict_one()  # loads the kernels
        print(game.rules)
        print("It seals its move first: a seal is the start of the SHA-256 of the text it reveals.")
        print("The bound limits how many rounds it fails to win, on average over its draws.\n")
        while _play_round(game, model, moves, score):
            pass
    print(f"\nAfter {counted(model.rounds, 'round')}: {_standing(score)}.")
    if model.rounds:
        tightest = for_readers(model.certificates())[0]
        print(f"The machine's guesses, on average over its draws:\n  {tightest}")


def _play_round(
    game: Game, model: SequenceClassifier, moves: Iterator[str], score: Counter[str]
) -> bool:
    machine = game.answers[model.predict_one()]
    sealed = f"{machine}-{secrets.token_hex(4)}"
    seal = hashlib.sha256(sealed.encode()).hexdigest()[:8]
    print(f"{model.rounds + 1:>3} seal {seal} > ", end="", flush=True)
    if (player := next(moves, None)) is None:
        return False
    model.learn_one(None, player)
    score[game.winner(player, machine)] += 1
    bound = for_readers(model.certificates())[0].bound
    width = max(map(len, game.answers))
    shown = f"{player:<{width}} vs {sealed:<{width + 9}}"
    print(f"{shown} {_standing(score)}; bound {rounded_up(bound):.1f}", flush=True)
    return True


def _standing(score: Counter[str]) -> str:
    ties = f", ties {score['tie']}" if score["tie"] else ""
    return f"you {score['you']}, machine {score['machine']}{ties}"
