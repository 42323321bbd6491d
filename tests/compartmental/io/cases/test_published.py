"""Files as their publishers wrote them."""

import numpy as np
import pytest

from compartmental import DataError, read_cases


@pytest.mark.parametrize(
    ("name", "arguments", "rows", "total", "first"),
    [
        ("cdc_san_juan_weekly", {"count": "total_cases"}, 1196, 46_454, "1990-04-30"),
        ("madeira_2012_weekly", {"count": "MadeiraMildCases__ecdc__inc"}, 43, 2_159, "2012-09-24"),
        ("tabnet_brazil_2025", {}, 53, 1_663_284, "2024-12-29"),
        ("infodengue_sao_paulo", {"count": "casos"}, 73, 778_223, "2023-01-01"),
        ("infodengue_sao_paulo", {"count": "casos", "date": "SE"}, 73, 778_223, "2023-01-01"),
        (
            "singapore_weekly_bulletin",
            {"where": {"disease": "Dengue Fever"}},
            574,
            164_023,
            "2012-01-01",
        ),
    ],
)
def test_rows_and_totals(name, arguments, rows, total, first, outside_data):
    cases = read_cases(outside_data / "cases" / f"{name}.csv", **arguments)
    assert (len(cases), cases.counts.sum(), str(cases.start[0])) == (rows, total, first)
    assert np.array_equal(cases.start[1:], cases.end[:-1])


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("cdc_san_juan_weekly", {}, "total_cases.*count="),
        ("singapore_weekly_bulletin", {}, 'where={"disease"'),
        ("paho_plisa_2023_w17", {}, "snapshot.*cumulative.*no time series"),
        ("paho_plisa_2023_w17", {"where": {"Country or Subregion": "Brazil"}}, "snapshot"),
    ],
)
def test_messages(name, arguments, message, outside_data):
    with pytest.raises(DataError, match=message):
        read_cases(outside_data / "cases" / f"{name}.csv", **arguments)
