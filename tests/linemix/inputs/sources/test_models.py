"""Tables of rates, curves and listings as people hold them: in plans, in workbooks, and under init."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

import linemix as lm
from linemix.cli import app
from tests.plans import assert_says, cells, load, refusal, workbook, write

TWO, ONE = "line,premium\nHome,12\nShops,8\n", "line,premium\nHome,20\n"
SMALL = "simulate = { years = 1000 }"
RMS = (
    "EventId,LOB,Rate,PerspValue,StdDevI,StdDevC,ExpValue\n1,Home,0.2,8,3,2,400\n1,Shops,0.2,4,2,1,250\n"
    "2,Home,0.05,30,8,6,400\n3,Shops,0.04,45,10,9,250\n"
)
CLAIMS = "Claim No,Date,Class,Incurred\n" + "".join(
    f"C{number},{2019 + number % 5}-03-{number + 1:02},{line},{loss}\n"
    for number, (line, loss) in enumerate(zip(["Home"] * 5 + ["Shops"] * 3, [2, 3, 4, 9, 0.5, 2, 2.5, 8], strict=True))
)
FIT = '[[large_losses]]\nline = "home"\nlisting = "losses.csv"\nthreshold = 2\nyears = 5'


def book(key, options=""):
    return f'lines = "lines.csv"\n{key} = {{ file = "losses.csv"{options and ", "}{options} }}\n{SMALL}'


def exact(plan, figure="mean"):
    return plan.book.source_checks().xs(figure, level="figure")["exact"].sum()


def started(folder, files, *flags):
    write(folder, files)
    result = CliRunner().invoke(app, ["init", str(folder / "new"), *(str(folder / name) for name in files), *flags])
    assert result.exit_code == 0, result.output
    return lm.load_plan(folder / "new" / ("plan.xlsx" if flags else "plan.toml"))


RATES = {
    "Moody's RMS": (RMS, ""),
    "decimal commas": (RMS.replace(",", ";").replace("0.", "0,"), ""),
    "with a total": (RMS + "Total,,,87,,,\n", ""),
    "with summaries": (RMS + "AAL,Home,0.29,5.7,,,\nMax,Home,0.2,45,,,\n", ""),
    "headed per cent": (
        RMS.replace("Rate", "Rate (%)").replace("0.2,", "20,").replace("0.05", "5").replace("0.04", "4"),
        "",
    ),
    "per cent": (RMS.replace("0.2,", "20%,").replace("0.05", "5%").replace("0.04", "4%"), ""),
    "own headings": (RMS.replace("StdDevC", "Shared"), 'columns = { sd_correlated = "Shared" }'),
    "two bases": (
        "".join(f"{row},{'PerspCode' if 'Rate' in row else 'GR'}\n" for row in RMS.split())
        + "1,Home,0.2,9,3,2,400,GU\n",
        'filter = { PerspCode = "GR" }',
    ),
}


@pytest.mark.parametrize("shape", RATES)
def test_a_table_of_rates_gives_the_same_years_as_in_python(tmp_path, shape):
    content, options = RATES[shape]
    plan = load(tmp_path, book("event_rates", options), lines=TWO, losses=content)
    write(tmp_path, {"clean.csv": RMS})
    twin = lm.Book.from_sources(event_rates=pd.read_csv(tmp_path / "clean.csv"), simulate={"years": 1000})
    assert cells(plan.book) == approx(cells(twin))
    assert exact(plan) == approx(5.7)


def test_several_files_with_their_own_lines_perils_and_units(tmp_path):
    tables = (
        '{ file = "losses.csv", peril = "Wind" }, { file = "q.csv", line = "shops", peril = "Quake", unit = 0.001 }'
    )
    files = {"q.csv": "id,rate,mean,sd\n1,0.01,90000,9000\n"}
    wide = "EventId,Name,Rate,Home,Shops,Total\n1,Anna,0.1,10,,10\n2,Bob,0.2,1,2,3\n"
    plan = load(
        tmp_path, f'lines = "lines.csv"\nevent_rates = [{tables}]\n{SMALL}', lines=TWO, losses=wide, files=files
    )
    checks = plan.book.source_checks()["exact"]
    assert checks["Event rates, Wind"][["mean of Home", "mean of Shops"]].tolist() == approx([1.2, 0.4])
    assert checks["Event rates, Quake", "sd"] == approx(0.1 * np.hypot(90, 9))


def test_oasis_moments_are_read_from_the_samples(tmp_path):
    melt = "EventId,SummaryId,SampleType,EventRate,MeanLoss,SDLoss,MaxLoss\n1,1,1,0.1,50,0,900\n1,1,2,0.1,40,30,900\n"
    plan = load(tmp_path, book("event_rates", 'line = "Home"'), lines=ONE, losses=melt)
    assert (exact(plan), exact(plan, "sd")) == approx((4, 250**0.5))
    assert "no rate for any event" in refusal(
        tmp_path, book("event_rates"), lines=ONE, losses=melt.replace("0.1", "nan")
    )


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        (RMS.replace("1,Shops,0.2", "1,Shops,0.3"), "", "losses.csv, row 3, column Rate: Event 1 has the rate 0.3"),
        (RMS.replace("30,8", "30,-8"), "", "losses.csv, row 4, column StdDevI: It is -8"),
        (RMS.replace("0.05", ""), "", "losses.csv, row 4, column Rate: The cell is blank"),
        (RMS.replace("3,Shops", "3,Shop"), "", "Did you mean 'Shops'"),
        (RATES["two bases"][0], "", 'filter = { "PerspCode" = "GR" }'),
        (RMS, 'line = "Home"', "LOB sorts its rows into Home and Shops"),
        ("event,rate,loss\n1,0.1,5\n", "", "does not say whose losses"),
        ("event,rate,loss\n1,0.1,5\n", 'line = "Home"', "lines.csv, row 3: No table has any losses for Shops"),
        ("year,event,line,loss\n1,1,Home,5\n", "", "name the table as events"),
        ("return period,line,loss\n10,Home,5\n", "", "name it as oep_curve"),
        ("event,peril,rate,Home,Shops\n1,Wind,0.1,5,1\n1,Worldwide,0.1,5,1\n", "", "would count their losses twice"),
    ],
)
def test_a_faulty_table_of_rates_is_placed(tmp_path, content, options, said):
    assert said in refusal(tmp_path, book("event_rates", options), lines=TWO, losses=content)


def test_a_spread_under_an_unknown_heading_is_not_dropped_in_silence(tmp_path):
    plan = load(tmp_path, book("event_rates"), lines=ONE, losses="event,rate,loss,GrossSD\n1,0.1,5,2\n")
    assert_says(plan.warnings, 'columns = { sd = "GrossSD" }')


CURVES = {
    "plain": "Return Period,Loss\n10,0\n100,50\n1000,200\n",
    "both curves": "RP,AEP,OEP,OEP TVaR\n1000,230,200,260\n100,61,50,90\n10,4,0,20\n",
    "in words, with its mean": "Return period,Gross OEP\n1 in 10,0\n1 in 100,50\n1 in 1000,200\nAAL,3\n",
    "thousands in words": "Return period;Loss\n10 years;0,0\n100 years;50\n1.000 years;200\n",
    "small chances in per cent": "Exceedance probability (%),Loss\n10,0\n1,50\n0.1,200\n0.01,200\n",
    "whole percentiles": "Percentile,Loss\n90,0\n99,50\n99.9,200\n",
    "chances": "Exceedance probability,Loss\n10%,0\n1%,50\n0.1%,200\n",
    "chances headed OEP": "OEP,Loss\n0.1,0\n0.01,50\n0.001,200\n",
    "percentiles": "Percentile,Home\n0.9,0\n0.99,50\n0.999,200\n",
    "by type": "EP Type,RP,Loss\nAEP,100,70\nOEP,10,0\nOEP,100,50\nOEP,1000,200\nTCE-OEP,100,90\n",
    "Oasis": "EPCalc,EPType,ReturnPeriod,Loss\n1,1,100,9\n2,3,100,70\n2,1,1000,200\n2,1,100,50\n2,1,10,0\n2,1,1,0\n",
}


@pytest.mark.parametrize("shape", CURVES)
def test_the_occurrence_curve_is_found(tmp_path, shape):
    plan = load(tmp_path, book("oep_curve"), lines=ONE, losses=CURVES[shape])
    assert [exact(plan, f"oep 1-in-{period}") for period in (10, 100, 1000)] == approx([0, 50, 200], abs=1e-6)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("Return period,AEP\n10,5\n100,50\n", "losses.csv"),
        ("Return period,Aggregate loss\n10,5\n100,50\n", "losses.csv"),
        ("AEP,Loss\n0.1,5\n0.01,50\n", "losses.csv"),
        ("Type,Return period,Loss\nAEP,10,5\nAEP,100,50\n", "losses.csv"),
        ("EPType,ReturnPeriod,Loss\n3,10,5\n3,100,50\n", "losses.csv"),
        ("Gross AEP curve\n\nReturn period,Loss\n10,5\n100,50\n", "losses.csv"),
        (CURVES["plain"] + "\nNote: all figures are AEP\n", "losses.csv"),
        (CURVES["plain"], "windAEP.csv"),
        (CURVES["plain"], "wind_aep.csv"),
    ],
)
def test_an_aggregate_curve_is_refused_with_the_reason(tmp_path, content, name):
    said = refusal(tmp_path, f'lines = "lines.csv"\noep_curve = "{name}"', lines=ONE, files={name: content})
    assert_says(said, name, "cannot price a cover on each occurrence")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("Region,RP,Loss\nN,10,1\nN,100,5\nS,20,2\nS,200,9\n", "splits it into curves for N and S"),
        ("Peril,RP,Loss\nWS,10,1\nWS,99,5\nEQ,10,1\nEQ,99,5\nWS+EQ,10,2\nWS+EQ,99,7\n", "count their losses twice"),
        ("Tail value at risk\n\nRP,Loss\n10,1\n100,5\n", "mean of the losses beyond"),
        ("RP,Loss\n1,900\n5,0\n100,100\n", "A rarer loss cannot be smaller"),
    ],
)
def test_what_is_not_one_curve_is_refused(tmp_path, content, said):
    assert said in refusal(tmp_path, book("oep_curve"), lines=ONE, losses=content)


def test_summaries_under_a_listing_are_no_claims(tmp_path):
    plan, claims = f'lines = "lines.csv"\n{SMALL}\n{FIT}', "Claim No,Year,Loss\n1,2020,2\n2,2020,3\n3,2020,9\n"
    found = load(tmp_path, plan, lines=ONE, losses=claims + "Average,,4.67\nMax,,9\n")
    assert found.book.fits()["estimate"].iloc[0] == 0.6
    assert "row 5, column Loss" in refusal(tmp_path, plan, lines=ONE, losses=claims + ",2020,14\n4,2021,5\n")


def test_an_attritional_ratio_under_another_heading_is_not_dropped(tmp_path):
    lines = "line,premium,Attritional loss ratio\nHome,12,40%\n"
    assert "head it loss_ratio" in refusal(tmp_path, book("event_rates"), lines=lines, losses="rate,loss\n0.1,5\n")


def test_a_listing_gives_its_lines_claims(tmp_path):
    lines = "line,premium,loss_ratio,cv\nHome,12,,\nShops,8,50%,10%\n"
    plan = load(tmp_path, f'lines = "lines.csv"\n{SMALL}\n{FIT}', lines=lines, losses=CLAIMS)
    assert plan.book.fits()["estimate"].tolist() == approx([0.8, 4 / np.log([1, 1.5, 2, 4.5]).sum()])
    assert plan.book.losses.mean[1] == approx(4)
    doubtful = CLAIMS.replace("C1,", "C0,").replace("Shops,8", "Hom,8")
    plan = load(tmp_path, f'lines = "lines.csv"\n{SMALL}\n{FIT.replace("= 5", "= 2")}', lines=lines, losses=doubtful)
    assert_says(plan.warnings, "from 5 calendar years", "The claim C0 is on row 2", "claims of Hom were left out")


@pytest.mark.parametrize(
    ("plan", "said"),
    [
        (FIT.replace("home", "Hme"), "[[large_losses]] number 1: 'line' is 'Hme', which is not a line. Did you mean"),
        (FIT.replace("threshold = 2", 'threshold = "2%"'), "a percentage, where an amount of money is needed"),
        (FIT.replace("years", "yeers"), "Did you mean 'years'"),
        (FIT.replace("= 2", "= 2000"), "The claims run from 0.5 to 9"),
        ('event_rates = "losses.csv"\nyears = 500', "simulate = { years = 500 }"),
        ('event_rates = ["losses.csv", { file = "b.csv", peryl = "x" }]', "event_rates number 2"),
        ('history = "losses.csv"\nscenarios = "losses.csv"', "Keep one"),
        ("", "names no losses"),
    ],
)
def test_a_faulty_plan_is_placed(tmp_path, plan, said):
    assert said in refusal(tmp_path, f'lines = "lines.csv"\n{plan}', lines=ONE, losses=CLAIMS)


YEARLY = {
    "scenarios": "Shops\n3\n5\n",
    "history": "year,Shops\n2020,40%\n2021,50%\n2022,60%\n",
    "correlation": ",Shops\nShops,1\n",
    "covariance": ",Shops\nShops,0.16\n",
}


@pytest.mark.parametrize("key", [*YEARLY, "lines"])
@pytest.mark.parametrize("events", ['event_rates = "losses.csv"', 'events = "years.csv"\nyears = 2'])
def test_any_yearly_source_may_lack_a_line_that_has_events(tmp_path, key, events):
    lines = "line,premium,loss_ratio,cv\nHome,12,,\nShops,8,50%,10%\n"
    files = {"yearly.csv": YEARLY.get(key, ""), "years.csv": "year,event,line,loss\n1,1,Home,4\n"}
    yearly = "" if key == "lines" else f'{key} = "yearly.csv"'
    simulate = "" if key == "scenarios" and "years" in events else SMALL
    plan = f'lines = "lines.csv"\n{events}\n{yearly}\n{simulate}'
    found = load(tmp_path, plan, lines=lines, losses="event,rate,Home\n1,0.1,20\n", files=files).book
    assert found.losses.mean == approx([2, 4])


def test_loss_ratios_beside_events_alone_stay_unused_as_they_were(tmp_path):
    lines, events = "line,premium,loss_ratio,cv\nHome,12,50%,10%\n", "year,event,line,loss\n1,1,Home,4\n"
    plan = load(tmp_path, 'lines = "lines.csv"\nevents = "losses.csv"\nyears = 2', lines=lines, losses=events)
    assert plan.book.losses.mean == approx([2])
    assert_says(plan.warnings, "had no effect", "simulate = true")


def test_a_workbook_holds_every_source(tmp_path):
    sheets = {
        "Settings": [
            *(["simulate.years", 1000], ["event_rates.peril", "Wind"], ["oep_curve.line", "Shops"]),
            *(["event_rates.2", "Quake"], ["event_rates.2.line", "Home"], ["event_rates.2.peril", "Quake"]),
        ],
        "Lines": [["line", "premium"], ["Home", 12], ["Shops", 8]],
        "Event rates": [row.split(",") for row in RMS.split()],
        "Quake": [["event", "rate", "loss"], [1, 0.01, 100]],
        "OEP curve": [["return period", "loss"], [10, 0], [100, 50]],
        "Large losses": [["line", "listing", "threshold", "years", "cap"], ["Home", "Claims", 2, 5, 50]],
        "Claims": [["amount"], [2], [3], [4], [9]],
    }
    write(tmp_path, {"plan.xlsx": workbook(**sheets)})
    found = lm.load_plan(tmp_path / "plan.xlsx").book
    means = found.source_checks().xs("mean", level="figure")["exact"]
    assert list(means.index) == ["Event rates, Wind", "Event rates, Quake", "Curve", "Large losses, Home"]
    assert (means.tolist()[:2], found.fits()["estimate"].iloc[0]) == (approx([5.7, 1]), 0.8)


def test_a_sheet_of_a_users_own_large_losses_is_left_alone(tmp_path):
    sheets = {"Lines": [["line", "premium"], ["Home", 12]], "Losses": [["Home"], [4], [6]]}
    write(
        tmp_path, {"plan.xlsx": workbook(**sheets, **{"Large losses": [["line", "date", "amount"], ["Home", "", 9]]})}
    )
    plan = lm.load_plan(tmp_path / "plan.xlsx")
    assert plan.book.losses.mean == approx([5])
    assert_says(plan.warnings, "The sheet Large losses was not read")


@pytest.mark.parametrize("flags", [(), ("--workbook",)])
def test_init_recognises_each_table(tmp_path, monkeypatch, flags):
    monkeypatch.setattr("allocation.sources.assembly._USUAL_YEARS", 1000)
    files = {"wind.csv": RMS, "home quake.csv": "id,rate,mean\n77,0.01,90\n", "shops_oep.csv": CURVES["plain"]}
    plan = started(tmp_path, files | {"claims.csv": CLAIMS}, *flags)
    sources = plan.book.source_checks().xs("mean", level="figure")["exact"]
    assert list(sources.index) == [
        *("Event rates", "Event rates (2)", "Curve", "Large losses, Home", "Large losses, Shops", "Attritional")
    ]
    assert sources.tolist()[:2] == approx([5.7, 0.9])
    assert plan.book.fits().xs("frequency", level="parameter")["estimate"].tolist() == approx([1, 0.6])


@pytest.mark.parametrize(
    ("name", "mean"), [("UShurricane.csv.gz", 6_309_377), ("example_elt.csv", 470), ("eltA.csv", 33.49775)]
)
def test_init_reads_the_public_tables_as_they_come(tmp_path, monkeypatch, public_data, name, mean):
    monkeypatch.setattr("allocation.sources.assembly._USUAL_YEARS", 1000)
    plan = started(tmp_path, {name: (public_data / "event_tables" / name).read_bytes()})
    assert plan.book.source_checks().loc[("Event rates", "mean"), "exact"] == approx(mean, rel=1e-6)


def test_the_danish_claims_run_as_they_come(tmp_path, monkeypatch, public_data):
    monkeypatch.setattr("allocation.sources.assembly._USUAL_YEARS", 1000)
    started(tmp_path, {"danish.csv": (public_data / "danish_fire" / "danishmulti.csv").read_bytes()})
    result = CliRunner().invoke(app, ["check", str(tmp_path / "new" / "plan.toml"), "--json"])
    fit = json.loads(result.stdout)["simulation"]["fits"]["Large losses, Property"]
    assert (fit["threshold"], fit["claims"], fit["years"]) == (10, 109, 11)
    assert fit["parameters"]["shape"]["estimate"] == approx(1.6144, abs=1e-4)


def test_solvency2_needs_no_table_of_losses(tmp_path):
    lines = "line,premium,loss_ratio,expense_ratio,segment\nMotor,100,70%,25%,1\nHome,50,50%,30%,4\n"
    top = 'risk = "solvency2"\n[[limit]]\non = "risk"\nmax = "current"\n[[limit]]\non = "change"\nmin = -0.2\nmax = 0.2'
    top += '\n[[cover]]\nname = "QS"\nkind = "quota_share"\ncommission = 0.1\nmax_share = 0.1'
    results = lm.run(load(tmp_path, 'lines = "lines.csv"', top=top, lines=lines), points=2).document
    motor, home = 0.08 * 100, 0.064 * 50
    assert results["current"]["risk"] == approx(3 * (motor**2 + home**2 + 0.5 * motor * home) ** 0.5)
    assert (results["current"]["profit"], results["optimum"]["lines"]["Home"]["scale"]) == approx((15, 1.2))
    assert all(results[part] for part in ("frontier", "overview", "sampling"))
