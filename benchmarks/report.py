"""The results as Markdown: each target met or missed on its worst seed, and then every trial."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from allocation.core.wording import figure, listing
from benchmarks.problems import OURS, PROBLEMS
from benchmarks.running import SCRIPTS, Result

EXACT = 1e-6


@dataclass(frozen=True)
class Target:
    """A figure from our trial of ``problem`` and, on the same seed, the trial that ``beside`` names."""

    problem: str
    about: str
    value: Callable[[Result, Result], float]
    beside: tuple[str, str] | None = None
    least: float | None = None
    most: float | None = None


def _faster(problem: str, peer: str, least: float | None, on: str | None = None) -> Target:
    about = f"times faster than {peer}" + (f" on {on}" if on else "")
    return Target(problem, about, lambda ours, other: _seconds(other) / ours["seconds"], (on or problem, peer), least)


def _seconds(result: Result) -> float:
    """A peer that timed out took at least the time-out."""
    return result.get("seconds") or result["over_seconds"]


def _slower(ours: Result, other: Result) -> float:
    return ours["seconds"] / other["seconds"]


def _held(result: Result) -> float:
    return result["matrix_bytes"] + result["extra_bytes"]


_PLAN = ("plan", OURS)
TARGETS = [
    _faster("plan", "cvqp", 10),
    _faster("plan", "textbook", 200),
    _faster("deep", "cvqp", 25),
    _faster("deep", "fortitudo.tech", 12),
    Target("deep", "time, in passes", _slower, ("deep", "pass"), most=7),
    Target("deep", "products with the matrix", lambda ours, _: ours.get("products", math.nan), most=7),
    Target("deep", "extra memory, in matrices", lambda ours, _: ours["extra_bytes"] / ours["matrix_bytes"], most=0.5),
    _faster("broad", "cvqp", 3),
    _faster("broad", "fortitudo.tech", 3),
    _faster("wide", "textbook", 100),
    _faster("wide", "fortitudo.tech", 50),
    _faster("frontier", "cvqp", 1, on="plan"),
    *(
        Target(name, "times plan's time, turn about", lambda ours, _: ours["solves"], most=most)
        for name, most in (("frontier", 5), ("limit", 0.333), ("loss-ratio", 0.333), ("resample", None))
    ),
    *(Target(name, "seconds", lambda ours, _: ours["seconds"], most=2) for name in ("wang-50", "whole-22")),
    _faster("port5", "PyPortfolioOpt", 10),
    _faster("port5", "cvxcla", None),
    Target("deep", "times plan's time", _slower, _PLAN, most=12),
    Target(
        "deep", "times plan's memory, matrix included", lambda ours, plan: _held(ours) / _held(plan), _PLAN, most=12
    ),
    Target("var", "times plan's time", _slower, _PLAN, most=20),
    Target("sparse", "seconds", lambda ours, _: ours["seconds"], most=60),
    Target("sparse", "peak GiB", lambda ours, _: ours["peak_bytes"] / 2**30, most=4),
    *(_faster(name, "cvqp-quick", None) for name in ("plan", "deep", "broad")),
    _faster("plan", "cvqp-tight", None),
    *(_faster("small", peer, None) for peer in PROBLEMS["small"].solvers[1:]),
    *(Target(name, "times plan's time", _slower, _PLAN) for name in ("wang", "mixed", "slope", "whole")),
    *(Target(name, "times deep's time", _slower, ("deep", OURS)) for name in ("mapped", "dask")),
]


def _exact(result: Result) -> bool:
    return all((result.get(error) or 0) <= EXACT for error in ("breach", "gap", "excess"))


def judge(target: Target, results: Sequence[Result]) -> tuple[str, int, str]:
    """The worst seed's figure, the number of seeds and the verdict. A wrong or failed answer of ours is a miss."""
    trials = {(result["problem"], result["solver"], result["seed"]): result for result in results}
    ours = [result for (problem, solver, _), result in trials.items() if (problem, solver) == (target.problem, OURS)]
    if any("failure" in result for result in ours):
        return "", len(ours), "**missed**: linemix failed"
    pairs = [(result, trials.get((*target.beside, result["seed"]), {}) if target.beside else result) for result in ours]
    timed = ("seconds", "over_seconds") if target.most is None and OURS not in (target.beside or ()) else ("seconds",)
    figures = [(target.value(*pair), "failure" in pair[1]) for pair in pairs if pair[1].keys() & timed]
    if not figures:
        return "", 0, "not run"
    value, bound = (min if target.about.startswith("times faster") else max)(figures)
    if not all(map(_exact, ours)):
        verdict = "**missed**: not exact"
    elif target.least is None and target.most is None:
        verdict = ""
    elif (target.least or 0) <= value <= (target.most or value):
        verdict = "met"
    else:
        verdict = "**not shown**: raise --timeout" if bound else "**missed**"
    return f"{'over ' if bound else ''}{figure(value, 3)}", len(figures), verdict


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [header, ["---"] * len(header), *rows])


def _target_row(target: Target, results: Sequence[Result]) -> list[object]:
    wanted = f"at least {target.least}" if target.least else f"at most {target.most}" if target.most else "none"
    return [target.problem, target.about, wanted, *judge(target, results)]


def trial_row(result: Result) -> list[str]:
    row = [result["problem"], str(result["seed"]), f"{result['solver']} {result.get('version', '')}".strip()]
    if "failure" in result:
        over = f"over {result['over_seconds']:g}" if "over_seconds" in result else ""
        return [*row, over, "", "", "", "", result["failure"]]
    notes = [f"{name} {result[name]:.0e}" for name in ("gap", "excess") if result.get(name) is not None]
    if result.get("points", 1) > 1:
        notes.append(f"{result['points']} points")
    scores = ["", "", ""]
    if "profit" in result:
        scores = [figure(result["profit"], 8), figure(result["risk"], 8), f"{result['breach']:.0e}"]
    extra = f"{result['extra_bytes'] / 2**20:,.0f}" if "extra_bytes" in result else ""
    return [*row, figure(result["seconds"], 3), extra, *scores, ", ".join(notes)]


def markdown(results: Sequence[Result]) -> str:
    scripts = [result for result in results if result["problem"] in SCRIPTS]
    trials = [result for name in PROBLEMS for result in results if result["problem"] == name]
    trials.sort(key=_place)
    shapes = {
        result["problem"]: " x ".join(f"{n:,}" for n in result["shape"]) for result in trials if "shape" in result
    }
    targets = [_target_row(target, trials) for target in TARGETS]
    for script in scripts:
        targets.append(
            [script["problem"], "its own, below", "", "", "", "**missed**" if "failure" in script else "met"]
        )
    runs = sorted({result["run"] for result in results})
    parts = [
        f"Hardware: {listing(sorted({result['hardware'] for result in results}))}.",
        f"One run, started {runs[0]}." if len(runs) == 1 else f"Put together from runs started {listing(runs)}.",
        "### Targets",
        _table(["Problem", "Figure", "Target", "Worst seed", "Seeds", "Verdict"], targets),
        "### Problems",
        _table(["Problem", "Size", "What"], ([name, size, PROBLEMS[name].about] for name, size in shapes.items())),
        "### Trials",
        _table(
            ["Problem", "Seed", "Solver", "Seconds", "Extra MiB", "Profit", "Risk", "Breach", "Notes"],
            map(trial_row, trials),
        ),
        *(f"### benchmarks/{script['problem']}.py\n\n```text\n{script['output'].rstrip()}\n```" for script in scripts),
    ]
    return "\n\n".join(parts) + "\n"


def _place(result: Result) -> tuple[int, int, int]:
    problem = result["problem"]
    return list(PROBLEMS).index(problem), result["seed"], PROBLEMS[problem].solvers.index(result["solver"])
