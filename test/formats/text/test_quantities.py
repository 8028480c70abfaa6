import pytest

from uavwpt_planner import InputError
from uavwpt_planner.formats.text.quantities import LATITUDE, LENGTH, LONGITUDE, decimal_marks, is_number, read_number


@pytest.mark.parametrize(
    ("cell", "marks", "value"),
    [
        ("-.5", "", -0.5),
        ("\u22121,5", ",", -1.5),
        ("1.5E3", ".", 1500),
        ("1,234", ",", 1.234),
        ("1,234", ".", 1234),
        ("1.234", "", 1.234),
        ("1,234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ("1\u00a0190,125", ",", 1190.125),
        ("1'234.5", ".", 1234.5),
        ("\uff11\uff12", "", 12),
        ("10 ft", "", 3.048),
        (1.234, ",", 1.234),
    ],
)
def test_numbers_are_read_as_they_were_meant(cell, marks, value):
    assert read_number(cell, LENGTH, "", "x", marks) == pytest.approx(value)


@pytest.mark.parametrize(("cell", "marks"), [("1,234", ""), ("1.234", ","), ("1,234", ",."), ("1.234", ",.")])
def test_a_separator_that_could_be_either_is_refused(cell, marks):
    with pytest.raises(InputError, match=r"may mean 1234 or 1\.234"):
        read_number(cell, LENGTH, "", "x", marks)


@pytest.mark.parametrize("cell", ["", "nan", "inf", "1e999", "1_0", "1.2.3", "1 2", "about 3", "3 J", "#REF!", True])
def test_other_cells_are_refused(cell):
    with pytest.raises(InputError, match=r"^x is"):
        read_number(cell, LENGTH, "", "x")


@pytest.mark.parametrize(
    "cell", ["33°27'36\"S", "S33 27.6", "-33:27:36", "33.46 S", "-33,460", "33°27\u203236\u2033 S"]
)
def test_angles_in_every_notation(cell):
    assert read_number(cell, LATITUDE, "", "lat") == pytest.approx(-33.46)


@pytest.mark.parametrize("cell", ["8.5 N", "8°61'E", "-8.5 W", "8.5°30'E"])
def test_a_longitude_that_contradicts_itself_is_refused(cell):
    with pytest.raises(InputError):
        read_number(cell, LONGITUDE, "", "lon")


def test_only_unambiguous_cells_show_the_decimal_mark():
    assert [decimal_marks(cells) for cells in (["1,234", "7"], ["1,234", "0,125"], ["1,5", "2.5"])] == ["", ",", ",."]


def test_names_that_resemble_angles_are_not_numbers():
    assert not any(map(is_number, ["N1", "S12", "14-15-92", "3b"]))
