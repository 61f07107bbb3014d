"""The trade's headings for what is not a line's losses. They show what kind of table a file holds."""

import re

from linemix.inputs.tables.headings import heading_key
from linemix.inputs.tables.table import Table

_NUMBER = r"(ids?|no|nr|num|number|index|idx)?"
#: Each is matched against a heading's letters and digits, in lower case.
_HEADINGS = {
    "simulation": rf"(sim|simulation|simyear|simulatedyear|simulationyear|trial|iteration|iter|scenario){_NUMBER}",
    "year": rf"(year|yr|period|(accident|underwriting|uw|calendar|policy|origin|loss|event|occ)year){_NUMBER}|ay|uwy",
    "event": rf"(event|occurrence|evt){_NUMBER}|eventname",
    "claim": r"claim(id|no|nr|num|number|ref|reference)?",
    "sequence": rf"(sequence|seq){_NUMBER}|id",
    "event date": r"(event|occurrence|occ)(start)?date(time)?",
    "date": r"(loss|accident|claim|incident)?date(time)?|dateof(loss|accident|event|occurrence)|dol",
    "rate": r"(event|annual|occurrence|arrival|poisson)?(rate|freq|frequency)|lambda|annualprob(ability)?",
    "exceedance": (
        r"(return|rtn)period(years?|yrs)?|rp|[oa]?ep|eptype|poe|percentile|quantile|1in[xn]?"
        r"|(annual)?(non)?exceed[ae]nce(prob|probability|rate|frequency)?|prob(ability)?ofexceed[ae]nce"
    ),
    "attachment": r"attachment(point)?|retention|priority|excess|xs|deductible",
    "quote": r"rol|rateonline|reinstatements?|(share)?placed|reinsurer",
    "summary": r"summaryid",
    "sample": r"sampleid|sidx",
    "sample type": r"sampletype|type",
    "mean": r"mean(loss)?",
    "moment": (
        r"mean(loss)?|sd(loss|evi|evc)?|std(dev[ic]?)?|standarddeviation|variance|exp(value|osure)?|tiv|perspvalue"
    ),
    "development": (
        r"dev(elopment)?(year|yr|period|months?|lag|age|quarter)?|lag|age(months)?|maturity|dy"
        r"|(e?valuation|asat|asof)(date|year)?"
    ),
    "part of a year": r"(accident|calendar|uw)?(quarter|qtr|month|half|week)|day|hour|minute",
    "catalogue": r"catalog(ue)?(type)?(code)?",
    "model": r"model(code|id)",
    "basis": (
        r".*(basis|perspective|perspcode|currency|ccy|grossornet|grossnet|catalog(ue)?(type)?(code)?)"
        r"|view|version|run(id|name)?|case|(sample)?type|sample(no|number)?|company|entity|status"
    ),
    "description": (
        r".*(peril|region|country|state|zone|territory|cause|description|name|comments?|notes?|remarks?)(code|id)?"
    ),
}
_PATTERNS = {meaning: re.compile(pattern) for meaning, pattern in _HEADINGS.items()}


def means(heading: str, *meanings: str) -> bool:
    return any(_PATTERNS[meaning].fullmatch(heading_key(heading)) for meaning in meanings)


def unused(table: Table, *meanings: str) -> list[int]:
    """The columns with one of these meanings that are not yet put to any use, in the order of the meanings."""
    columns = [column for column in table.others if not table.is_line(column)]
    return [column for meaning in meanings for column in columns if means(table.heading(column), meaning)]


def adopt(table: Table, field: str, *meanings: str) -> None:
    """Give a field that has no column the first that is left with one of these meanings."""
    if field not in table.fields and (columns := unused(table, *meanings)):
        table.fields[field] = columns[0]
        table.findings.note(f"Took the column {table.headings(columns[:1])} as the {field.replace('_', ' ')}.")
