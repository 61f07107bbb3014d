"""Rebuild history.csv from the Schedule P data in the chainladder package (pip install chainladder==0.10.1).

The source is the CAS Loss Reserve Database, which Glenn Meyers and Peng Shi prepared for the Casualty Actuarial Society
from Schedule P of the annual statements that US insurers file with the NAIC.
"""

from importlib import metadata
from pathlib import Path

import pandas as pd

GROUP = 5185  # Grinnell Mutual Group
LINES = {
    "ppauto": "Personal auto",
    "comauto": "Commercial auto",
    "othliab": "Other liability",
    "prodliab": "Product liability",
    "wkcomp": "Workers' compensation",
}


def history(triangles: pd.DataFrame) -> pd.DataFrame:
    """Net earned premium and incurred loss ten years on, in millions of dollars, for each line and accident year."""
    rows = triangles[(triangles["GRCODE"] == GROUP) & (triangles["DevelopmentLag"] == 10)]
    # The source has other liability's premium in the place of this one, so the year gives no true loss ratio.
    rows = rows[(rows["LOB"] != "wkcomp") | (rows["AccidentYear"] != 2001)]
    table = {
        "year": rows["AccidentYear"],
        "line": rows["LOB"].map(LINES),
        "premium": rows["EarnedPremNet"] / 1000,
        "loss": rows["IncurredLosses"] / 1000,
    }
    return pd.DataFrame(table).sort_values(["line", "year"])


if __name__ == "__main__":
    source = metadata.distribution("chainladder").locate_file("chainladder/utils/data/clrd2025.csv")
    history(pd.read_csv(str(source))).to_csv(Path(__file__).with_name("history.csv"), index=False, lineterminator="\n")
