"""The shape of ``results.json``. Run as a module, it prints ``results.schema.json``."""

import json
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

FORMAT = 1
Status = Literal["optimal", "local", "time_limit"]
Verdict = Literal["grow", "shrink", "hold"] | None


class _Part(BaseModel):
    """Later releases may add keys, so none is refused."""

    model_config = ConfigDict(extra="allow", strict=True, allow_inf_nan=False, defer_build=True)


class Totals(_Part):
    premium: float
    profit: float
    risk: float


class Group(Totals):
    scale: float | None
    required_profit: float | None
    target_premium: float | None
    target_combined_ratio: float | None


class Line(Group):
    """One line in a mix. Its risk is its contribution to the whole."""

    scale: float
    verdict: Verdict
    gain: float | None
    marginal_profit: float | None = None
    marginal_risk: float | None = None


class OptimumLine(Line):
    held_by: list[str]
    loss_ratio_move: float | None


class _Mix(Totals):
    hurdle: float | None
    rate: float | None
    marginal_hurdle: float | None = None
    covers: dict[str, float]
    groups: dict[str, Group]


class Mix(_Mix):
    """A scale for each line and a share of each cover."""

    lines: dict[str, Line] = Field(min_length=1)


class Optimum(_Mix):
    lines: dict[str, OptimumLine]


class Limit(_Part):
    """A limit at the optimum. One that is on each line appears once for each."""

    name: str
    on: str
    line: str | None
    measure: str | None
    value: float
    min: float | None
    max: float | None
    binding: bool
    shadow_price: float | None
    meaning: str
    current: float
    met_today: bool


class Stress(_Part):
    current_profit: float
    current_risk: float
    optimum_profit: float
    optimum_risk: float


class Spend(_Part):
    """What the covers cost at the outset."""

    current: float
    optimum: float


class _Appraisal(_Part):
    price: float
    rate_on_line: float | None
    expected_recovery: float
    net_cost: float
    risk_relief: float
    implied_cost_of_capital: float | None
    chance_of_attaching: float | None
    chance_of_exhausting: float | None
    chance_of_running_out: float | None


class Cover(_Appraisal):
    """What buying all of a cover is worth beside buying none, if nothing else in today's plan changes."""

    kind: str
    current_share: float
    optimum_share: float
    expected_reinstatement_premium: float
    break_even_price: float | None
    break_even_commission: float | None
    covariance_value: float | None
    verdict: Literal["buy", "decline"] | None
    in_place_of: list[str]


class Layer(_Appraisal):
    """One layer of a sweep. An unlimited one has a null limit."""

    attachment: float
    limit: float | None
    gain: float | None


class Sweep(_Part):
    rule: str
    advice: str
    in_place_of: list[str]
    best: Layer | None
    layers: list[Layer]


class ReturnPeriod(_Part):
    """The year's loss (aep) and its largest event (oep), and the mean beyond each."""

    return_period: float
    aep: float
    aep_tvar: float
    oep: float | None = None
    oep_tvar: float | None = None


class Method(_Part):
    total: float
    lines: dict[str, float]
    parameters: dict[str, float | str | None]
    unallocated: float | None = None


class LineErrors(_Part):
    risk: float
    risk_se: float | None
    profit_se: float | None
    verdict: Verdict = None
    margin: float | None = None
    margin_se: float | None = None
    within_error: bool | None = None


class Errors(_Part):
    """Standard errors from the finite number of scenarios."""

    tail_scenarios: int | None
    risk_se: float | None
    profit_se: float | None
    lines: dict[str, LineErrors]


class Holdout(_Part):
    """The optimum's figures, as tested on scenarios that were kept from the optimiser."""

    folds: int
    failed: int
    risk: float | None
    profit: float | None
    current_risk: float | None
    current_profit: float | None
    gain: float | None
    holdout_gain: float | None
    holdout_gain_se: float | None
    surviving: float | None
    gain_in: str


class _Band(_Part):
    low: float | None
    high: float | None


class ShareBand(_Band):
    share: float


class ScaleBand(_Band):
    scale: float
    direction: str | None


class Bands(_Part):
    level: float
    resamples: int
    failed: int
    surviving: float | None
    lines: dict[str, ScaleBand]
    covers: dict[str, ShareBand]


class Sampling(_Part):
    tail_scenarios: int | None
    risk_se: float | None
    holdout_risk: float | None
    holdout_profit: float | None
    profit_se: float | None
    simulation_se: float | None
    source: str | None
    seed: int
    summary: str = Field(min_length=1)
    notes: list[str]
    warnings: list[str]
    current: Errors | None
    optimum: Errors | None
    holdout: Holdout | None
    bands: Bands | None


class Terms(_Part):
    kind: str
    group: str | None
    expense_ratio: float
    loss_discount: float = Field(gt=0)


class Gross(_Part):
    """Gross of reinsurance and undiscounted. The spread is the loss ratio's standard deviation, and sd the loss's."""

    premium: float
    expected_loss: float
    loss_ratio: float | None
    combined_ratio: float | None
    spread: float | None
    sd: float | None
    loss_1_in_200: float | None


class GrossLine(Gross):
    kind: str
    group: str | None
    history_years: int | None


class Overview(_Part):
    """What was read. The notes say why any figure is null."""

    lines: dict[str, GrossLine]
    underwriting: Gross
    total: Gross
    years: int | None
    history_years: int | None
    notes: list[str]


class Input(_Part):
    name: str
    sha256: str


class Plan(_Part):
    """What was asked, and of which files."""

    name: str | None
    unit: str | None
    risk: str
    cost_of_capital: float | None
    capital: float | None
    robust: bool
    mix_held: bool
    scenarios: int | None
    lines: dict[str, Terms]
    assumptions: list[str]
    notes: list[str]
    seeds: dict[str, int]
    inputs: list[Input]


class Results(_Part):
    """What linemix run writes to results.json, and prints with --json."""

    model_config = ConfigDict(title="linemix results")

    format: Literal[1]
    version: str
    warnings: list[str]
    doubts: list[str] = []
    overview: Overview | None = None
    status: Status
    gap: float | None
    goal: str
    current: Mix
    optimum: Optimum
    limits: list[Limit]
    bridge: dict[str, Totals]
    stresses: dict[str, Stress]
    spend: Spend
    frontier: list[Mix]
    frontier_status: Status | None
    frontier_without_covers: list[Totals]
    covers: dict[str, Cover]
    sweeps: dict[str, Sweep]
    return_periods: dict[Literal["gross", "current", "optimum"], list[ReturnPeriod]]
    methods: dict[str, Method]
    sampling: Sampling | None
    command: str | None
    plan: Plan


def json_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Results.model_json_schema()}


def fault_in(document: dict[str, Any]) -> str | None:
    """The first thing that keeps a document from being read as results."""
    try:
        Results.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        return f"at {'.'.join(map(str, first['loc']))}, {first['msg'][0].lower()}{first['msg'][1:]}"
    return next(_mismatches(document), None)


def _mismatches(document: dict[str, Any]) -> Iterator[str]:
    mixes = [document["current"], document["optimum"], *document["frontier"]]
    by_line = [document["bridge"], *(part["lines"] for part in [*mixes, *document["methods"].values()])]
    if overview := document.get("overview"):
        by_line.append(overview["lines"])
    if any(lines.keys() != document["plan"]["lines"].keys() for lines in by_line):
        yield "its parts do not all have the same lines"
    if any(mix["covers"].keys() != document["covers"].keys() for mix in mixes):
        yield "its parts do not all have the same covers"


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
