"""The ledger: every chance that a liar is given, and the one place that adds them up.

A comparison with a secret that is never shown gives a liar one try, because the first that fails ends the
request. A challenge is different: a liar sees that it is unlucky, and can start again before anything
fails. So the risk of every challenged attempt at the request counts, and none may take it past the guarantee.

Fingerprints enter themselves, by the blocks that they take. Residues are compared only by `vanishes`. Coins
come only from `coins` or a spent point, and the ledger does not close until each has been entered.
"""

import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import floor, log2

from streamverify_kafka.algebra.field import P, draw
from streamverify_kafka.algebra.fingerprint import Fingerprinter, soundness_bits
from streamverify_kafka.algebra.residues import ERROR, WRAP_ERROR, Residues
from streamverify_kafka.wire.rejection import Code, require

GUARANTEED_BITS = 50
DEFAULT_ROUND_VARIABLES = 2
_BLOCKS_PER_UPDATE = 6  # at most: two for the edge, and two for each of its names


@dataclass
class Stakes:
    """What the attempts at one request have in common."""

    degree: int = 0  # of all those that have been challenged
    chance: float = 0.0  # the greatest that any has had by itself
    given: float = 0.0  # that the sketch is false, where it comes from a key table


class Ledger:
    def __init__(self, secret: Fingerprinter, updates: int, stakes: Stakes) -> None:
        self.guarantee = GUARANTEED_BITS
        self.round_variables = DEFAULT_ROUND_VARIABLES  # coins that a sum-check shows at once
        self.rounds = 0
        self.unsent: list[list[int]] = []  # challenges
        self.residues = Residues(secret)
        self._secret, self._updates, self._stakes = secret, updates, stakes
        self._seed = b""
        self._unentered: set[int] = set()
        self._degree = 0  # what is not in the stakes, since it has had no challenge yet
        self._own = 0  # all of this attempt's degree
        self._chance = self._inherited = 0.0

    def coins(self, purpose: str, count: int) -> list[int]:
        """Fresh secret elements, which the verifier can compute with before it shows them."""
        self._seed = self._seed or secrets.token_bytes(32)
        return self.owe(draw(self._seed, purpose, count))

    def owe(self, coins: list[int]) -> list[int]:
        self._unentered.update(coins)
        return coins

    def enter(self, coins: Iterable[int], degree: int) -> None:
        """A liar wins if these secrets are a root of some polynomial of this degree."""
        self._unentered.difference_update(coins)
        self._own += degree
        self._degree += degree
        if self.rounds:
            self._stakes.degree, self._degree = self._stakes.degree + self._degree, 0

    def challenge(self, values: Sequence[int], degree: int = 0) -> None:
        """Show these to the prover. Whatever they are to test must have been read already."""
        self.unsent.append(list(values))
        self.rounds += 1
        self.enter(values, degree)

    def vanishes(self, residue: int, *, polynomial: bool) -> bool:
        """Whether a number, or a polynomial at the secret values, is 0; see `algebra.residues`."""
        self._chance += ERROR if polynomial else WRAP_ERROR
        return residue % self.residues.prime == 0

    def inherit(self, chance: float) -> None:
        """The attempt relies on something earlier, which is false with this probability."""
        self._inherited = chance

    def leave_chance(self) -> None:
        """For whoever will inherit it. A reject, too, was a try."""
        self._stakes.chance = max(self._stakes.chance, self._own_chance())

    def require_guarantee(self) -> None:
        """No accusation: an honest prover that keeps on crashing looks the same."""
        retried = self._stakes.degree + self._degree > self._own
        cure = "the prover started again too often; see its log" if retried else "use the replay proof"
        require(
            self._bits() >= self.guarantee,
            "the chance of a wrong accept would pass the guarantee",
            code=Code.TIMEOUT if retried else Code.INVALID_QUERY,
            at=f"2^-{self.guarantee}; {cure}",
        )

    def close(self) -> int:
        """The verdict's `soundness_bits`."""
        if self._unentered:
            raise RuntimeError(f"{len(self._unentered)} coins were drawn, but their risk was never entered")
        return self._bits()

    def _bits(self) -> int:
        return floor(-log2(self._own_chance() + self._inherited + self._stakes.given))

    def _own_chance(self) -> float:
        fingerprints = 2.0 ** -soundness_bits(self._secret.blocks + _BLOCKS_PER_UPDATE * self._updates)
        return fingerprints + (self._stakes.degree + self._degree) / P + self._chance
