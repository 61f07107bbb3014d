"""What a book asks of the source of its losses."""

from dataclasses import dataclass

import numpy as np

from allocation.core.arrays import Floats
from allocation.lines import Lines
from allocation.scenarios.events import Events
from allocation.scenarios.losses import Losses
from allocation.sources.estimation.tails import HeavyTail


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Observations that a book's figures rest on, and that other luck would have made different."""

    #: As a result's ``source`` gives it.
    name: str
    count: int
    #: What they are called, in the plural.
    unit: str
    #: With fewer, a resample says more about the drawing than about the book.
    fewest: int
    #: What standard errors from resampling them leave out.
    caveat: str
    #: What to do when the advice is fitted to their noise.
    remedy: str
    #: A clause that qualifies any finding about them.
    proviso: str = ""
    #: Whether the estimate has already taken their luck off. Its redraws then show what the truth may be.
    allows_for_luck: bool = False
    #: Whether the user's settings take less of it off than was found to be needed.
    too_trusting: bool = False

    def __str__(self) -> str:
        return f"{self.count:,} {self.unit if self.count > 1 else 'scenario'}"


@dataclass(frozen=True, eq=False, kw_only=True)
class LossSource:
    """The lines and their losses, as made from one kind of input. By default they are scenarios, taken as given.

    A source whose losses are estimated from observations gives those as its ``data``, and can be ``redrawn``.
    """

    lines: Lines
    losses: Losses
    events: Events | None = None
    warnings: tuple[str, ...] = ()
    #: What a simulation must know beyond the means and covariances.
    tail: HeavyTail | None = None

    @property
    def origin(self) -> str:
        """What the figures come from, to end a sentence."""
        count, probability = self.losses.count, self.losses.probability
        years = "1 simulated year" if count == 1 else f"{count:,} simulated years"
        return f"{years}, of unequal weight" if probability is not None and np.ptp(probability) > 0 else years

    @property
    def assumptions(self) -> list[str]:
        """Sentences for the report's list of assumptions."""
        return []

    @property
    def seeds(self) -> dict[str, int]:
        return {}

    @property
    def past_ratios(self) -> Floats | None:
        """Loss ratios seen, with a row a year and a column a line, and NaN where a line lacks the year."""
        return None

    @property
    def data(self) -> Sample | None:
        """The observations from which the losses were estimated."""
        return None

    def redrawn(self, rng: np.random.Generator) -> "LossSource":
        """The source as another draw of its ``data`` might have shown it."""
        raise NotImplementedError

    def pass_over(self, rng: np.random.Generator) -> None:
        """Use the random numbers that ``redrawn`` would, so that the next draw can be made elsewhere."""
        self.redrawn(rng)

    @property
    def redrawing_work(self) -> float:
        """Roughly the milliseconds that ``redrawn`` takes, where that is more than measuring a mix."""
        return 0.0

    def scenario_sample(self, count: int) -> Sample:
        return Sample(
            name="scenarios",
            count=count,
            unit="scenarios",
            fewest=20,
            caveat="They leave out any error in the model that made the scenarios.",
            remedy="Use more scenarios, or tighten the limits on change.",
        )

    def as_modelled(self, whole: Losses, drawn: Losses) -> Losses:
        """A resample of the scenarios, with whatever every run of this source would share with the ``whole``."""
        return drawn
