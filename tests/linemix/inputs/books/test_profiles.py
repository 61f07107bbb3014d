"""Risk profiles as brokers send them."""

import io
from contextlib import closing

import pandas as pd
import pytest

from allocation.core.errors import InputError
from allocation.lines import Lines
from linemix.inputs.books.files import Files
from linemix.inputs.books.profiles import read_profile
from linemix.inputs.settings.sections import TableFile
from tests.plans import assert_says, workbook, write

LINES = Lines.build(["Fire", "Marine"], {"premium": [40, 20]})
MIDPOINTS, AVERAGES = [0.5, 1.75, 3.75], [0.4, 1.5, 3]
SIZED = "band,premium\n0-1m,10\n1m-2.5m,20\n2.5m-5m,5\n"


@pytest.fixture
def read(tmp_path):
    def run(content, plan_unit="USD m", file="profile.csv", **options):
        write(tmp_path, {file.partition("#")[0]: content})
        with closing(Files(tmp_path, plan_unit)) as files:
            profile = read_profile(TableFile(file=file, **options), files, LINES)
            assert [each.path.name for each in files.inputs()] == [file.partition("#")[0]]
        return profile, files.findings[0]

    return run


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("sum_insured,premium\n0.4,10\n1.5,20\n3,5\n", AVERAGES),
        ("Band,Avg. SI,GWP\n1,0.4,10\n2,1.5,20\n3,3,5\nTotal,1.1,35\n", AVERAGES),
        ("TSI,No. of risks,Premium\n40,100,10\n30,20,20\n6,2,5\n,0,0\n", AVERAGES),
        ("From,To,Sum insured,Risks,Premium\n0,1,40,100,10\n1,2.5,30,20,20\n2.5,,6,2,5\n,,76,122,35\n", AVERAGES),
        ("From,To,Sum insured,Premium\n0,1,0.4,10\n1,2.5,1.5,20\n2.5,and above,3,5\n", AVERAGES),
        ("Band,Average (USD 000),Premium\nup to 1m,400,10\n1m to 2.5m,1500,20\nOver 2.5m,3000,5\n", AVERAGES),
        ("Band,Average,Premium\n<1m,,10\n1m-2.5m,,20\n2.5m+,3,5\n", [0.5, 1.75, 3]),
        ("From,To,Premium\n0,1,10\n1,2.5,20\n2.5,5,5\n5,,0\nTotal,,35\n", MIDPOINTS),
        ("Sum insured,,Premium\nFrom,To,\n0,1,10\n1,2.5,20\n2.5,5,5\n", MIDPOINTS),
        ("Up to;Premium\n1;10\n2,5;20\n5;5\n", MIDPOINTS),
        ("Upper limit,Premium\n5m,10\n1000k,20\n2.5m,5\n", [3.75, 0.5, 1.75]),
        (SIZED, MIDPOINTS),
        ('Sum insured,Premium\n$0 – $1M,10\n1 - 2.5 mn,20\n"2,500,000 - $5m",5\n', MIDPOINTS),
        ("Band ($);Premium\n0 - 1.000.000;10\n1.000.000 - 2.500.000;20\n2 500 000 - 5 000 000;5\n", MIDPOINTS),
    ],
)
def test_each_way_of_stating_the_bands(read, content, expected):
    profile, findings = read(content)
    assert profile.to_dict("list") == {"sum_insured": pytest.approx(expected), "premium": [10, 20, 5]}
    assert any("midpoint" in note for note in findings.notes) == (expected != AVERAGES)
    assert [warning for warning in findings.warnings if "no label" not in warning] == []


def test_a_files_unit_applies_to_plain_figures_and_not_again_to_those_with_a_size(read):
    plain = 'band,premium\n"0 - 1,000,000",1e7\n"1,000,001 - 2,500,000",2e7\n'
    assert read(plain, unit="USD")[0].to_numpy().ravel() == pytest.approx([0.5, 10, 1.7500005, 20])
    profile, _ = read("band,premium\n0-1m,10000\n1m-2.5m,20000\n", unit="thousands")
    assert profile.to_numpy().ravel() == pytest.approx([0.5, 10, 1.75, 20])


def test_workbooks_and_parquet(read):
    rows = [["Risk profile"], ["From", "To", "Premium"], [0, 1.125, 10], [1.125, "2.5", 20], ["Total", None, 30]]
    table = pd.DataFrame({"from": [0, 1.125], "to": [1.125, 2.5], "premium": [10, 20]})
    content = workbook(Notes=[["x"]], Profile=rows)
    for file, saved in {"a.xlsx": content, "a.xlsx#Profile": content, "a.parquet": table.to_parquet()}.items():
        assert read(saved, file=file)[0]["sum_insured"].tolist() == [0.5625, 1.8125]


def test_each_line_has_its_own_bands_and_subtotal(read):
    rows = "FIRE,1,10\nFIRE,3,20\nFIRE,Total,30\nmarine,2,4\nmarine,6,1\nmarine,Total,5\nGrand total,,35\n"
    expected = "sum_insured,premium,line\n.5,10.,Fire\n2,20,Fire\n1,4,Marine\n4,1,Marine\n"
    assert read(f"LOB,To,Premium\n{rows}")[0].to_dict() == pd.read_csv(io.StringIO(expected)).to_dict()


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (f"{SIZED}5m+,1\n", ["row 5, column band", "top band is open"]),
        ("to,premium\n1,10\nunlimited,3\n", ["row 3, column to", "top band is open"]),
        ("from,premium\n0,10\n1,3\n", ["row 3", "top band is open"]),
        (f"{SIZED}4m-6m,1\n", ["row 5", "overlaps the one on row 4"]),
        ("to,premium\n1,10\n2,3\n1,4\n", ["row 4", "overlaps the one on row 2"]),
        (f"{SIZED}9m-6m,1\n", ["row 5", "ends below its start"]),
        (f"{SIZED}large,1\n", ["row 5", "'large' is not a band"]),
        (f"{SIZED}Total,50\n", ["row 5", "add up to 35"]),
        (SIZED.replace("20", "-20"), ["row 3, column premium", "negative"]),
        (SIZED.replace("20", ""), ["row 3, column premium", "blank"]),
        ("from,to,premium\n-1,1,5\n", ["row 2", "negative"]),
        ("to,premium\n1,5\n2.5,6\n5m,4\n", ["row 3", "no size"]),
        ("sum_insured,premium\n1,0\n2,0\n", ["No band has any premium"]),
        ("sum_insured,premium\n1,5\n0,2\n", ["row 3, column sum_insured", "above 0"]),
        ("TSI,premium\n100,5\n50,2\n", ["does not say how large", "average_sum_insured"]),
        ("from,to,average,premium\n0,1,0.5,5\n1,2,7,2\n", ["row 3, column average", "outside its band"]),
        ("line,sum_insured,premium\nFir,1,5\n", ["row 2, column line", "Did you mean 'Fire'"]),
    ],
)
def test_what_cannot_be_read_is_refused(read, content, says):
    with pytest.raises(InputError) as caught:
        read(content)
    assert_says(str(caught.value), "profile.csv", *says)


def test_bands_with_sizes_need_the_plans_unit(read):
    with pytest.raises(InputError, match='unit = "USD m"'):
        read(SIZED, plan_unit=None)


@pytest.mark.parametrize(
    ("content", "expected", "says"),
    [
        ("from,to,sum_insured,premium\n0,1,40,10\n1,3,30,20\n", [0.5, 2], "not their average"),
        ("sum_insured,risks,premium\n40,100,10\n30,20,20\n", [40, 30], "may be the total"),
        ("average,tsi,risks,premium\n1,40,100,10\n", [1], "not the total over"),
        ("sum_insured,premium\n400,10000\n", [400], "Its premium is"),
        ("sum_insured,premium\n400000,10\n", [400_000], "Its largest risks"),
        ("sum_insured,premium ($000)\n400,10000\n", [400], "no unit is stated"),
        ("basis,sum_insured,premium\ngross,1,10\ngross,2,5\nnet,1,8\nnet,2,3\n", [1, 2, 1, 2], "splits the rows"),
    ],
)
def test_what_is_in_doubt_earns_a_warning(read, content, expected, says):
    profile, findings = read(content)
    assert profile["sum_insured"].tolist() == expected
    assert_says(findings.warnings, says)
