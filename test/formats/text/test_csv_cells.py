import pytest

from uavwpt_planner.formats.text.csv_cells import safe_cell


@pytest.mark.parametrize("text", ["=1+1", "+1", "-2+3", "@SUM(A1)", " =1", "\t=1", "\r=1"])
def test_formulas_become_text(text):
    assert safe_cell(text) == "'" + text


@pytest.mark.parametrize("text", ["", "r1", "a=b", "<b>x</b>"])
def test_other_text_is_unchanged(text):
    assert safe_cell(text) == text
