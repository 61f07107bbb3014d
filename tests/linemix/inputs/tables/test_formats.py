"""Workbooks, Parquet and .npy give the clean file's book; and what is past a limit is refused."""

import gzip
import io
import pickle
import shutil
import struct
import subprocess
import zipfile
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from linemix.inputs.tables import binary, capacity
from tests.plans import (
    LINE_ROWS,
    LOSS_ROWS,
    LOSSES,
    NAMES,
    PREMIUM,
    WIDE,
    assert_clean,
    assert_says,
    cells,
    load,
    refusal,
    workbook,
)

BROKEN = [row.copy() for row in LINE_ROWS]
BROKEN[2][2] = "#N/A"
SHEETS = {"Notes": [["Read me"]], "Lines": LINE_ROWS, "Sim 1": [["Run 7"], [], *([None, *row] for row in LOSS_ROWS)]}


def in_workbook(name, lines="Lines"):
    return f'lines = "{name}#{lines}"\nscenarios = "{name}#sim 1"'


@pytest.fixture(scope="module")
def converted(tmp_path_factory):
    """The workbook as LibreOffice saves it in other formats."""
    if (soffice := shutil.which("soffice")) is None:
        pytest.skip("LibreOffice is not installed")
    folder = tmp_path_factory.mktemp("converted")
    (folder / "book.xlsx").write_bytes(workbook(**SHEETS, Broken=BROKEN))

    def convert(suffix):
        if not (path := folder / f"book.{suffix}").exists():
            profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
            command = [soffice, profile, "--headless", "--convert-to", suffix, "book.xlsx"]
            subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=120)
        return {path.name: path.read_bytes()}

    return convert


@pytest.mark.parametrize("suffix", ["xlsx", "xlsm", "xls", "ods"])
def test_workbooks(tmp_path, converted, suffix):
    name, files = f"book.{suffix}", converted(suffix)
    assert_clean(load(tmp_path, in_workbook(name), files=files))
    if suffix == "xls":
        assert_says(load(tmp_path, in_workbook(name, "Broken"), files=files).warnings, "also reads as blank")
    else:
        message = refusal(tmp_path, in_workbook(name, "Broken"), files=files)
        assert_says(message, f"{name}, sheet Broken, row 3, column expense_ratio", "#N/A")


def test_an_xls_file_with_a_zip_inside_is_still_xls(tmp_path, converted):
    theme = io.BytesIO()
    with zipfile.ZipFile(theme, "w") as archive:
        archive.writestr("theme.xml", "")
    files = {"book.xls": converted("xls")["book.xls"] + theme.getvalue().ljust(512, b"\0")}
    assert_says(load(tmp_path, in_workbook("book.xls", "Broken"), files=files).warnings, "also reads as blank")


def xlsb(**sheets):
    """The fewest records of [MS-XLSB] that make a workbook."""

    def record(kind, body=b""):
        def varying(number):
            return bytes([number]) if number < 128 else bytes([number & 127 | 128, number >> 7])

        return varying(kind) + varying(len(body)) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def sheet(rows):
        content = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 9)) + record(145)
        for number, row in enumerate(rows):
            content += record(0, struct.pack("<I", number) + bytes(13))
            for column, value in enumerate(row):
                place = struct.pack("<II", column, 0)
                if value is not None:
                    content += (
                        record(6, place + wide(value))
                        if isinstance(value, str)
                        else record(5, place + struct.pack("<d", value))
                    )
        return content + record(146) + record(130)

    bundle = b"".join(
        record(156, struct.pack("<II", 0, n) + wide(f"rId{n}") + wide(name)) for n, name in enumerate(sheets, 1)
    )
    links = "".join(f'<Relationship Id="rId{n}" Target="worksheets/sheet{n}.bin"/>' for n in range(1, len(sheets) + 1))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/workbook.bin", record(131) + record(143) + bundle + record(144) + record(132))
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{links}</Relationships>")
        for number, rows in enumerate(sheets.values(), 1):
            archive.writestr(f"xl/worksheets/sheet{number}.bin", sheet(rows))
    return content.getvalue()


def test_xlsb(tmp_path):
    assert_clean(load(tmp_path, in_workbook("book.xlsb"), files={"book.xlsb": xlsb(**SHEETS)}))


def test_the_format_is_told_by_content_and_the_sheet_by_its_name(tmp_path):
    assert_clean(
        load(tmp_path, lines=workbook(Sheet1=LINE_ROWS, Sheet2=[]), losses=workbook(Notes=[["x"]], Losses=LOSS_ROWS))
    )
    assert_says(refusal(tmp_path, losses=workbook(One=LOSS_ROWS, Two=LOSS_ROWS)), "One and Two", "losses.csv#One")
    message = refusal(tmp_path, in_workbook("b.xlsx", "Line"), files={"b.xlsx": workbook(**SHEETS)})
    assert_says(message, "b.xlsx, sheet Line", "Did you mean 'Lines'?")


def test_a_true_number_among_text_keeps_its_value(tmp_path):
    losses = workbook(Losses=[["A"], [1.234], ["2,5"], ["1.000"], ["-"]])
    assert cells(load(tmp_path, lines="line,premium\nA,9", losses=losses).book).ravel().tolist() == [
        1.234,
        2.5,
        1000,
        0,
    ]


def test_numeric_codes_in_a_workbook(tmp_path):
    plan = load(tmp_path, lines=workbook(L=[["LOB", "GWP"], [1, 9], [17.1, 9]]), losses=workbook(S=[[17.1, 1], [3, 4]]))
    assert (plan.book.terms.names, cells(plan.book).tolist()) == (("1", "17.1"), [[4, 3]])


@pytest.mark.parametrize(("cell", "says"), [(None, "blank"), ("#DIV/0!", "#DIV/0!"), (True, "'True' is not a number")])
def test_bad_cells_in_a_workbook(tmp_path, cell, says):
    losses = workbook(Losses=[[], *LOSS_ROWS, [1, cell, 3]])
    assert_says(refusal(tmp_path, losses=losses), "losses.csv, sheet Losses, row 7, column Propriété", says)


def test_a_formula_that_was_never_calculated_is_not_a_blank(tmp_path):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in LINE_ROWS:
        book.active.append(row)
    book.active["C3"] = "=0.1+0.2"
    book.save(content)
    assert_says(refusal(tmp_path, lines=content.getvalue()), "row 3, column expense_ratio", "no saved value")


FRAME = pd.DataFrame(LOSSES, columns=NAMES)
PARQUET = {
    "plain": FRAME,
    "float32": FRAME.astype("float32"),
    "index": FRAME.set_axis([7, 3, 9, 1]),
    "named index": FRAME.set_axis(pd.Index([1, 2, 3, 4], name="trial")),
    "decimals": FRAME.map(lambda loss: Decimal(f"{loss:.3f}")),
    "text": FRAME.astype(str),
    "long": FRAME.melt(var_name="line", value_name="loss", ignore_index=False)
    .reset_index(names="sim")
    .astype({"line": "category"}),
}


@pytest.mark.parametrize("form", PARQUET)
def test_parquet(tmp_path, form):
    lines = pd.DataFrame(LINE_ROWS[1:], columns=LINE_ROWS[0]).set_index("line")
    assert_clean(load(tmp_path, lines=lines.to_parquet(), losses=PARQUET[form].to_parquet()))


@pytest.mark.parametrize("names", [list("abcdefghi"), ["a", "a.b", "", *"cdefg", "A"], list("abcdefgha")])
def test_parquet_read_a_few_columns_at_a_time_is_the_whole_table(tmp_path, monkeypatch, names):
    monkeypatch.setattr(binary, "_CELLS_AT_ONCE", 1)
    columns = [pa.array([place, None, 2.5]) for place in range(7)] + [pa.array(list("xyz")), pa.array([1, 2, 3])]
    table = pa.Table.from_arrays(columns, names, metadata={"pandas": "{}"})
    pq.write_table(table, tmp_path / "wide.parquet", row_group_size=2)
    with pq.ParquetFile(tmp_path / "wide.parquet") as file:
        assert binary._by_columns(file).equals(table, check_metadata=True)


def test_a_null_in_parquet_is_refused(tmp_path):
    assert_says(refusal(tmp_path, losses=FRAME.mask(FRAME == 700).to_parquet()), "row 3, column Motor", "blank")


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


def scenarios(options, more=""):
    return f'lines = "lines.csv"\nscenarios = {{ file = "losses.csv", {options} }}\n{more}'


@pytest.mark.parametrize("dtype", ["float64", "float32", ">f8"])
def test_npy_is_memory_mapped(tmp_path, dtype):
    plan = load(tmp_path, losses=npy(LOSSES.astype(dtype)))
    assert_clean(plan)
    assert_says(plan.warnings, "taken in the order of lines.csv")
    assert isinstance(plan.book.losses.matrix._cells.base, np.memmap)


def test_npy_with_names_ratios_weights_or_fields(tmp_path):
    names = 'names = ["motor", "Propriété", "Marine & Cargo"'
    plan = load(tmp_path, scenarios(f"{names}]", 'values = "loss_ratios"'), losses=npy(LOSSES / PREMIUM))
    assert_clean(plan)
    assert not plan.warnings
    assert_clean(load(tmp_path, scenarios(f"{names}], unit = 1000"), losses=npy(LOSSES / 1000)))
    assert_clean(load(tmp_path, scenarios(f'{names}, "weight"]'), losses=npy(np.c_[LOSSES, np.ones(4)])))
    assert_clean(load(tmp_path, losses=npy(FRAME.to_records(index=False))))
    assert_clean(load(tmp_path, scenarios(f"{names}]"), losses=WIDE.partition("\n")[2]))
    turned = load(tmp_path, scenarios('names = ["Marine & Cargo", "Propriété", "Motor"]'), losses=npy(LOSSES[:, ::-1]))
    assert turned.book.lines.loc[NAMES, "expected_loss"].tolist() == LOSSES.mean(axis=0).tolist()
    assert turned.book.lines.loc[NAMES, "premium"].tolist() == PREMIUM


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    trap = Trap(tmp_path / "sprung")
    assert "never loaded" in refusal(tmp_path, losses=npy(np.array([[trap] * 3], dtype=object)))
    assert "never loaded" in refusal(tmp_path, losses=pickle.dumps(trap))
    assert not trap.path.exists()


DAMAGED = {
    "npy": (npy(LOSSES)[:-9], "cut short"),
    "npy turned": (npy(LOSSES.T), "Transpose"),
    "npy cube": (npy(np.ones((2, 3, 3))), "shape"),
    "npy nan": (npy(np.where(LOSSES == 700, np.nan, LOSSES)), "Motor in row 3"),
    "parquet": (FRAME.to_parquet()[:-20], "not a Parquet file"),
    "xlsx": (workbook(Losses=LOSS_ROWS)[:-200], "not a workbook"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(600), "not a workbook"),
}


@pytest.mark.parametrize("form", DAMAGED)
def test_damaged_files(tmp_path, form):
    assert_says(refusal(tmp_path, losses=DAMAGED[form][0]), "losses.csv", DAMAGED[form][1])


def test_expansion_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(capacity, "EXPANSION_ALLOWANCE", 1 << 20)
    assert "expands" in refusal(tmp_path, losses=gzip.compress(b"0,0,0\n" * 1_000_000))
    content = io.BytesIO(workbook(Losses=LOSS_ROWS))
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", bytes(20 << 20))
    assert "expands" in refusal(tmp_path, losses=content.getvalue())


def test_a_stray_cell_in_the_far_corner(tmp_path):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, NAMES)
        sheet.write("XFD1048576", 1)
    assert_says(refusal(tmp_path, losses=content.getvalue()), "row 1,048,576 and column 16,384", "stray")
    far = (
        '<table:table table:name="S"><table:table-row table:number-rows-repeated="1000000">'
        '<table:table-cell table:number-columns-repeated="9000" office:value-type="float" office:value="1"/>'
        "</table:table-row></table:table>"
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("content.xml", far)
    assert_says(refusal(tmp_path, losses=content.getvalue()), "row 1,000,000 and column 9,000")


@pytest.mark.parametrize(
    "losses", [WIDE + "1,2,3\n" * 9000, pd.concat([FRAME] * 2500).to_parquet()], ids=["csv", "parquet"]
)
def test_more_cells_than_memory(tmp_path, monkeypatch, losses):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=200_000))
    assert_says(refusal(tmp_path, losses=losses), "losses.csv", "GiB of memory", ".npy")


def test_too_many_lines_columns_or_bytes(tmp_path):
    assert "20,001 lines" in refusal(tmp_path, lines="line,premium\n" + "".join(f"L{n},1\n" for n in range(20_001)))
    assert "30,000 columns" in refusal(tmp_path, losses=",".join(["Motor"] * 30_000) + "\n" + ",".join(["1"] * 30_000))
    assert "first row is longer" in refusal(tmp_path, losses="x" * (5 << 20))
    assert "4 MiB" in refusal(tmp_path, top="#" * (5 << 20))
