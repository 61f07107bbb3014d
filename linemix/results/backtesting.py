"""A plan, or its file, replayed on its own history."""

import os

from allocation.core.errors import InputError
from frontiers.backtesting import MIN_YEARS, Backtest, replay
from linemix.inputs.plan import Plan, load_plan
from linemix.results.results import overridden


def backtest(
    plan: Plan | str | os.PathLike[str],
    *,
    min_years: int = MIN_YEARS,
    estimate: str | None = None,
    risk: str | None = None,
    goal: str | None = None,
    time_limit: float | None = None,
) -> Backtest:
    """Replay a plan on its own history: plan each past year from the years before it, and see what happened.

    Every year is planned with the plan's own premiums, expenses, limits and covers, and judged on that year's loss
    ratios. Planned loss ratios are left out, since they were not known then.

    Parameters
    ----------
    plan : Plan, str or path-like
        A plan whose book comes from a history, or the path of its file.
    min_years : int, default 5
        How many years must come before the first that is replayed. At least 2.
    estimate : {"forecast", "average"}, optional
        An estimate in place of the plan's, to compare the two.
    risk, goal : str, optional
        A measure and a goal in place of the plan's.
    time_limit : float, optional
        The most seconds to search in each year, in place of the plan's.

    Returns
    -------
    Backtest
        For each year: the advice, the gain promised and realised, and where the outcome fell in the forecast.

    Raises
    ------
    InputError
        If the book has no history, or too little to replay any year.

    Examples
    --------
    Motor has always been the better line, so the advice is to grow it by the 10% allowed. On premiums of 100, the gain
    realised is a tenth of the gap between the two loss ratios:

    >>> import pandas as pd
    >>> import linemix as lm
    >>> losses = {"Motor": [60, 62, 58, 61, 59, 60, 57], "Marine": [80, 75, 85, 78, 82, 70, 87]}
    >>> past = pd.DataFrame(losses, index=range(2018, 2025)).rename_axis(index="year", columns="line")
    >>> past = past.stack().rename("loss").reset_index().assign(premium=100)
    >>> book = lm.Book.from_history(past, estimate="forecast", expense_ratio=0.2)
    >>> limits = [lm.Limit("change", min=-0.1, max=0.1), lm.Limit("premium", max="current")]
    >>> replayed = lm.backtest(lm.Plan(book=book, risk="sd", limits=limits))
    >>> replayed.years["realised"].round(2).to_dict()
    {'2023': 1.0, '2024': 3.0}
    """
    if not isinstance(plan, Plan | str | os.PathLike):
        raise InputError('backtest takes a plan, or its path. Make one of a book with Plan(book=book, risk="sd").')
    plan = overridden(plan if isinstance(plan, Plan) else load_plan(plan), risk=risk, goal=goal, time_limit=time_limit)
    return replay(plan.problem(), min_years, estimate)
