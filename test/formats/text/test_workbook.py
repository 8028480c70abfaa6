import datetime
import io

import openpyxl
import pytest
from support.surveys import read, saved, zipped

from uavwpt_planner import InputError, InputWarning, Receivers
from uavwpt_planner.formats.harvester_table import read_harvester_table

TABLE = [["ID", "X", "Y"], [12.0, 1.234, "2,5"], [], ["b", 30, 4]]


def workbook(number_format=None, **sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"] if number_format else ():
            cell.number_format = number_format
    book.save(data)
    return data.getvalue()


def test_the_table_is_found_behind_notes_and_a_title(tmp_path):
    content = workbook(notes=[["Surveyed", 3, 2024]], data=[["Field 3"], [], *([None, *row] for row in TABLE)])
    assert read(tmp_path, content, "r.xlsx") == Receivers([[1.234, 2.5], [30, 4]], ["12", "b"])


def test_a_second_sheet_of_receivers_is_named(tmp_path):
    with pytest.warns(InputWarning, match="'north' is used, and not 'south'"):
        read(tmp_path, workbook(north=TABLE, south=TABLE), "r.xlsx")


@pytest.mark.parametrize("cell", [datetime.date(2024, 5, 1), "=1+1"], ids=["a date", "a formula never calculated"])
def test_a_cell_without_a_number_is_named(tmp_path, cell):
    with pytest.raises(InputError, match="row 5 of sheet 'data': X is"):
        read(tmp_path, workbook(data=[*TABLE, ["c", cell, 1]]), "r.xlsx")


def test_a_damaged_workbook_is_refused(tmp_path):
    with pytest.raises(InputError, match="damaged workbook"):
        read(tmp_path, zipped({"xl/workbook.xml": "<"}), "r.xlsx")


def test_cells_shown_as_percent_are_not_divided_twice(tmp_path):
    content = workbook("0%", data=[["level_dbm", "Efficiency (%)"], [-10, 0.3], [0, 0.55]])
    assert read_harvester_table(saved(tmp_path, content, "h.xlsx")).efficiency == pytest.approx((0.3, 0.55))
