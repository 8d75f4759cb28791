from dataclasses import dataclass
from datetime import date

from common.periods import FOREVER
from engine.market import Market
from engine.rates import RateTable
from engine.weights import Weights


@dataclass(frozen=True)
class Reference:
    """What is the same for all contracts: market series, rates and day weights."""

    market: Market
    rates: RateTable
    weights: Weights
    known_until: date | None = None

    def estimating(self, *, known_until: date) -> "Reference":
        """For estimates only: days without data take the latest known, as do prices after `known_until`.

        Rates count as far ahead as they are entered.
        """
        return self.market.once(
            ("estimating", self.rates, known_until),
            lambda: Reference(
                self.market,
                RateTable(self.rates.rates, known_until=FOREVER),
                self.market.once("estimating", self._estimating_weights),
                known_until,
            ),
        )

    def _estimating_weights(self) -> Weights:
        return Weights(self.market, self.weights.heating, estimating=True)
