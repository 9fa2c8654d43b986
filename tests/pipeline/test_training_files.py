"""The same training rows, as people really save them."""

import re
from pathlib import Path

import openpyxl
import pytest
from pandas.testing import assert_frame_equal

from cmpso import InputError
from cmpso.pipeline import export_dataset
from cmpso.pipeline.dataset import read_training_data
from cmpso.tables import Dialect
from tests.support import invented_dataset

ROWS = invented_dataset(grid_step=11)
HEADER = "problem,fdc,dispersion,w,c1,c2,rank,label\n"


def exported():
    export_dataset(ROWS, "clean.csv")
    return Path("clean.csv").read_text(encoding="utf-8")


def assert_reads_back(path, dialect=None):
    assert_frame_equal(read_training_data(path, None, dialect)[list(ROWS)], ROWS, check_dtype=False)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("bowl", "BOWL.", 2).encode(),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: ("sep=;\n" + text.replace(",", ";")).encode(),
        lambda text: text.replace(HEADER, HEADER.upper().replace(",", " , ")).encode(),
        lambda text: ("My sweep,,,\n\n" + text.replace("\n", "\n,,,\n\n")).encode(),
        lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).replace("-", "−").encode(),
        lambda text: text.replace("Very Poor", "VP").replace("Terrible", "terrible ").encode(),
        lambda text: re.sub(r",[^,]*\n", "\n", text).encode(),  # labels follow from ranks
    ],
)
def test_ordinary_csv_files_give_the_same_rows(save):
    Path("data.csv").write_bytes(save(exported()))
    assert_reads_back("data.csv")


def test_a_code_page_is_never_guessed_in_silence():
    Path("data.csv").write_bytes(exported().encode("cp1252"))
    with pytest.warns(UserWarning, match="read as cp1252"):
        assert_reads_back("data.csv")
    assert_reads_back("data.csv", Dialect(encoding="latin-1"))


def test_parquet_and_a_workbook_with_a_cover_sheet():
    ROWS.to_parquet("data.parquet")
    assert_reads_back("data.parquet")
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("data")
    for row in [["Title"], [], list(ROWS), *ROWS.itertuples(index=False)]:
        sheet.append([None, *row])
    for cell in sheet["B"][3:]:
        cell.data_type = "s"  # or "=ridge" would be a formula
    book.save("data.xlsx")
    assert_reads_back("data.xlsx")


def test_an_exported_name_is_no_formula():
    assert "\n'=ridge," in exported()
    assert "\n=ridge" not in exported()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "a,0.5,0,0.1,x,1,1,Good", "row 2, column c1: 'x' is not a finite number"),
        (HEADER + "\na,0.5,0,0.1,,1,1,Good", "row 3, column c1: a number is missing"),
        (HEADER + "a,0.5,0,0.1,1e999,1,1,Good", "row 2, column c1"),
        (HEADER + "a,0.5,0,0.1,1,1,1,Fine", "row 2, column label"),
        (HEADER + "a,0.5,0,0.1,1,1,0,Good", "row 2, column rank"),
        (HEADER + 'a,0.5,0,"0,1",1,1,1,Good', "row 2, column w.*decimal mark"),
        (HEADER + "a,0,5,0,0,1,1,1,Good", "row 2, column 9: a value with no heading"),
        (HEADER + "a,0,0,0,1,1,1,Good\n" * 2, "row 3.*an earlier row"),
        (HEADER.replace(",", ";") + "a;0;0;0;1.275;1;1;Good", "row 2, column c1.*--decimal"),
        (HEADER.replace("c2", "c3") + "a", "no column for c2"),
        (HEADER.replace("label", "W") + "a", "more than one column for 'w'"),
        (HEADER, "no rows"),
        ("", "needs a header row"),
        ("PK\3\4 cut short", "damaged"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_located(text, message):
    Path("data.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_training_data("data.csv")


@pytest.mark.parametrize(("decimal", "value"), [(".", 1.275), (",", 1275)])
def test_the_decimal_mark_can_be_given(decimal, value):
    Path("data.csv").write_text(HEADER.replace(",", ";") + "a;0;0;0;1.275;1;1;Good")
    assert read_training_data("data.csv", None, Dialect(decimal=decimal))["c1"][0] == value
