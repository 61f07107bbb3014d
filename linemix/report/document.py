"""A command's answer as typed models: all that the report reads."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, SkipValidation

from allocation.core.wording import listing

Status = Literal["optimal", "local", "time_limit"]
Verdict = Literal["grow", "shrink", "hold"] | None
Curve = Literal["gross", "current", "gross_at_optimum", "optimum"]
Programme = Literal["current", "optimum"]
PROGRAMMES: dict[Programme, str] = {"current": "Today", "optimum": "Advised"}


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


class Tail(_Part):
    """A VaR or an OEP, and the mean of the losses beyond it."""

    var: float
    tvar: float


class _Mix(Totals):
    hurdle: float | None
    rate: float | None
    marginal_hurdle: float | None = None
    solvency_ratio: float | None = None
    tails: dict[str, Tail] = {}
    covers: dict[str, float]
    groups: dict[str, Group]

    if TYPE_CHECKING:
        lines: Mapping[str, Any]

    @cached_property
    def scales(self) -> dict[str, float]:
        return {name: line.scale for name, line in self.lines.items()}

    @cached_property
    def premiums(self) -> dict[str, float]:
        return {name: line.premium for name, line in self.lines.items()}


class Mix(_Mix):
    """A scale for each line and a share of each cover."""

    lines: dict[str, Line] = Field(min_length=1)


class Optimum(_Mix):
    lines: dict[str, OptimumLine]


class Point(_Mix):
    """A mix on the frontier. A wide book's lines are most of its results, and the report shows two figures of each."""

    lines: SkipValidation[dict[str, dict[str, Any]]]

    @cached_property
    def scales(self) -> dict[str, float]:
        return {name: line["scale"] for name, line in self.lines.items()}

    @cached_property
    def premiums(self) -> dict[str, float]:
        return {name: line["premium"] for name, line in self.lines.items()}


AnyMix = Mix | Optimum


class Limit(_Part):
    """A limit at the optimum. One on each line appears once for each. A solvency ratio is null where it has no end."""

    name: str
    on: str
    line: str | None
    measure: str | None
    value: float | None
    min: float | None
    max: float | None
    binding: bool
    shadow_price: float | None
    meaning: str
    current: float | None
    met_today: bool


class Repriced(_Part):
    """A mix with its fixed-price layers at today's rates on subject premium. The gains are on today, by the goal."""

    prices: dict[str, float]
    profit: float
    risk: float
    gain: float | None
    quoted_gain: float | None
    breaks: list[str]
    warning: str | None

    @property
    def is_worse(self) -> bool:
        """Whether repricing leaves it worse than today's plan."""
        return self.warning is not None and self.gain is not None and self.gain < 0


class Alternative(Mix):
    """An option, or a mix that stands beside the options. Beyond the frontier, its distances are negative or null."""

    spend: float
    eva: float | None
    score: float | None
    rank: int | None
    profit_forgone: float | None
    risk_to_shed: float | None
    beyond_frontier: bool
    breaks: list[str]
    ceded_premium: float | None = None
    reinstatement_premium: float | None = None
    commission: float | None = None
    recoveries: float | None = None
    repriced: Repriced | None = None


class OptionLimit(_Part):
    """A limit's figure in each option. One that is on each line appears once for each."""

    name: str
    limit: str
    on: str
    line: str | None
    measure: str | None
    min: float | None
    max: float | None
    figures: dict[str, float | None]
    broken_by: list[str]


class Entry(_Part):
    """A new line in the optimum. The note says why it has no break-even loss ratio, if it has none."""

    enter: bool
    scale: float
    premium: float
    profit: float
    loss_ratio: float | None
    break_even_loss_ratio: float | None
    note: str | None


class Stress(_Part):
    current_profit: float
    current_risk: float
    optimum_profit: float
    optimum_risk: float


class Spend(_Part):
    """What the covers cost at the outset."""

    current: float
    optimum: float


class Appraisal(_Part):
    price: float
    rate_on_line: float | None
    expected_recovery: float
    net_cost: float
    risk_relief: float
    implied_cost_of_capital: float | None
    chance_of_attaching: float | None
    chance_of_exhausting: float | None
    chance_of_running_out: float | None


class Cover(Appraisal):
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
    subject_premium: float | None = None
    rate: float | None = None
    expected_commission: float | None = None


class Tower(_Part):
    """Covers of one kind, on the same lines and perils, and net of the same covers."""

    kind: str
    lines: list[str]
    perils: list[str] | None
    net_of: list[str]
    covers: list[str]
    back_ups: list[str]

    @property
    def scope(self) -> str:
        """What reaches it, where that is less than its lines' gross losses."""
        perils = f"{listing(self.perils, most=3)} only" if self.perils else ""
        net = f"net of {listing(self.net_of, most=3)}" if self.net_of else ""
        return ", ".join(filter(None, [perils, net]))


class Entries(_Part):
    """Expected amounts for the year. Income is positive and outgo negative, so the others add up to the profit."""

    premium: float
    reinstatement_premium: float
    commission: float
    expenses: float
    losses: float
    discounting: float
    profit: float


class Account(_Part):
    gross: Entries
    ceded: Entries
    net: Entries


class PlacedCover(_Part):
    """Its share, and its amounts at 100%. A quota share has no attachment, and an unlimited layer a null limit."""

    share: float
    subject_premium: float
    premium: float
    attachment: float | None
    limit: float | None


class Retention(_Part):
    """A tower on the year's first event. All is null if it would pay nothing, and its top is if unlimited."""

    attaches: float | None
    runs_out: float | None
    recovered: float | None
    kept: float | None
    gross_attaches: float | None
    gross_runs_out: float | None


class Placement(_Part):
    """The covers at their shares on one mix."""

    account: Account
    by_cover: dict[str, Entries]
    covers: dict[str, PlacedCover]
    event_retention: dict[str, Retention]


class Layer(Appraisal):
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
    warnings: list[str] = []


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
    chance_of_gain: float | None = None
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
    fixed_expenses: float = 0.0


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
    new: bool = False


class Overview(_Part):
    """What was read. The notes say why any figure is null."""

    lines: dict[str, GrossLine]
    underwriting: Gross
    total: Gross
    years: int | None
    history_years: int | None
    notes: list[str]


class ForecastLine(_Part):
    """Loss ratios, gross and undiscounted. The history has one for each of the forecast's years, or null."""

    average: float
    own: float
    catastrophe_load: float
    credibility: float
    forecast: float
    planned: bool
    sd: float
    low: float
    high: float
    one_in_200: float
    history: list[float | None]


class Forecast(_Part):
    """Next year's loss ratio for each underwriting line, and the past years that it comes from."""

    years: list[str]
    constants: dict[str, float]
    lines: dict[str, ForecastLine]


class Compared(_Part):
    """The exact figure is null where it is infinite."""

    exact: float | None
    simulated: float


class CurvePoint(Compared):
    return_period: int


class Source(_Part):
    """One simulated source, gross and undiscounted. The curve is of its largest event in a year."""

    kind: str
    perils: list[str]
    events_a_year: Compared | None
    mean: Compared
    sd: Compared
    curve: list[CurvePoint]
    lines: dict[str, Compared]
    differs: list[str]


class Parameter(_Part):
    estimate: float
    standard_error: float | None


class FitPoint(_Part):
    """A listed claim, the part of the claims that reach it, and the part that the fit expects to."""

    loss: float
    listed: float
    fitted: float


class Fit(_Part):
    line: str
    severity: str
    threshold: float
    claims: int
    years: float | None
    parameters: dict[str, Parameter]
    points: list[FitPoint]


class Simulation(_Part):
    """Sources of losses that were simulated together, each beside its exact figures."""

    years: int
    seed: int
    sources: dict[str, Source]
    fits: dict[str, Fit]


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
    solvency_measure: str | None = None
    robust: bool
    mix_held: bool
    scenarios: int | None
    lines: dict[str, Terms]
    assumptions: list[str]
    notes: list[str]
    seeds: dict[str, int]
    inputs: list[Input]


class Document(_Part):
    """The answer of check, optimise, frontier, reinsure, compare or run. What a command does not work out is empty."""

    format: Literal[1] = 1
    version: str
    warnings: list[str]
    doubts: list[str] = []
    remarks: list[str] = []
    overview: Overview | None = None
    forecast: Forecast | None = None
    simulation: Simulation | None = None
    status: Status | None = None
    gap: float | None = None
    goal: str = ""
    current: Mix
    optimum: Optimum | None = None
    limits: list[Limit] = []
    bridge: dict[str, Totals] = {}
    entries: dict[str, Entry] = {}
    stresses: dict[str, Stress] = {}
    spend: Spend | None = None
    repriced: Repriced | None = None
    unpaid_growth: str | None = None
    frontier: list[Point] = []
    frontier_status: Status | None = None
    frontier_without_covers: list[Totals] = []
    covers: dict[str, Cover] = {}
    sweeps: dict[str, Sweep] = {}
    return_periods: dict[Curve, list[ReturnPeriod]] = {}
    catastrophe_periods: dict[Curve, list[ReturnPeriod]] = {}
    catastrophe_perils: list[str] = []
    cover_terms: dict[str, str] = {}
    towers: dict[str, Tower] = {}
    programmes: dict[Programme, Placement] = {}
    options: dict[str, Alternative] = {}
    best_option: str | None = None
    option_limits: list[OptionLimit] = []
    distance_status: Status | None = None
    methods: dict[str, Method] = {}
    sampling: Sampling | None = None
    command: str | None = None
    plan: Plan

    @property
    def best(self) -> Optimum:
        """The optimum, for code that is reached only when there is one."""
        assert self.optimum is not None
        return self.optimum


class Saved(_Part):
    """What simulate found of the years that it saved."""

    warnings: list[str]
    overview: Overview
    simulation: Simulation | None


class Start(_Part):
    """What init read back from the plan that it wrote."""

    warnings: list[str]
    overview: Overview | None
    made_up_premiums: bool
