"""All thirteen pricing methods on 230 policies by 10,000 simulations, the size that the GIRO working party found slow.

    python -m benchmarks.pricing

The target is under 10 seconds for each book. It exits with 1 if one misses that, or if a method's premiums miss their
total.
"""

import sys
import time

import numpy as np

from allocation.book import Book
from allocation.pricing.price import price
from allocation.pricing.quote import quote
from allocation.pricing.rules import CALIBRATED
from benchmarks.books import book

POLICIES, SIMULATIONS, TARGET_SECONDS = 230, 10_000, 10
THIRTEEN = list(CALIBRATED)[:13]


def credit_losses(seed: int = 0) -> np.ndarray:
    """Rare defaults that share one economic factor, as in the working party's credit book."""
    rng = np.random.default_rng(seed)
    health = 0.45 * rng.standard_normal((SIMULATIONS, 1)) + 0.89 * rng.standard_normal((SIMULATIONS, POLICIES))
    defaults = health < rng.uniform(-3.3, -1.0, POLICIES)
    return defaults * rng.lognormal(7, 0.8, POLICIES) * rng.beta(2, 2, (SIMULATIONS, POLICIES))


def run(name: str, losses: np.ndarray, weights: np.ndarray | None = None) -> bool:
    start = time.perf_counter()
    prices = price(Book.from_scenarios(losses, weights=weights), method=THIRTEEN, cost_of_capital=0.2)
    seconds = time.perf_counter() - start
    calibration = prices.calibration()
    start = time.perf_counter()
    quote(calibration, losses[:, 0])
    milliseconds = 1000 * (time.perf_counter() - start)

    shapley = prices.methods["shapley"]
    miss = float((prices.table().sum() / prices.target["premium"] - 1).abs().max())
    error = shapley.standard_error.mean() / shapley.lines.mean()
    print(
        f"{name:<18}{len(prices.methods):>8}{seconds:>9.2f}{shapley.parameters['passes']:>16,}{error:>12.1%}"
        f"{miss:>12.0e}{milliseconds:>10.1f}"
    )
    return len(prices.methods) == 13 and seconds < TARGET_SECONDS and miss < 1e-9


def main() -> int:
    print(f"{POLICIES} policies by {SIMULATIONS:,} simulations; a quote is of one new risk by twelve methods")
    print("book               methods  seconds  Shapley passes   its error  total miss  quote ms")
    weights = np.random.default_rng(1).uniform(0.5, 1.5, SIMULATIONS)
    results = [
        run("credit", credit_losses()),
        run("attritional + cat", book(SIMULATIONS, POLICIES)[1]),
        run("credit, weighted", credit_losses(), weights),
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
