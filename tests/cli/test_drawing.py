import json
import re
from pathlib import Path

import pytest

PROFILES = "ST,a,b,c,source,year\n7,1,1,1,cheese,2001\n8,1,1,2,fish,\n9,1,3,2,cheese,2001\n"


def words(path="p.svg"):
    return set(re.findall(r"<!-- (.*?) -->", Path(path).read_text()))


@pytest.mark.parametrize(
    ("options", "columns", "shown", "warns"),
    [
        ("--color source --exclude year", "a b c", {"cheese (2)", "fish (1)", "7"}, False),
        ("--colour year --exclude source,year", "a b c", {"2001 (2)", "no value (1)"}, False),
        ("--color ST --exclude source,year", "a b c", {"7 (1)", "7"}, False),
        ("--color c --columns a,b,c --id-column ST", "a b c", {"2 (2)"}, False),
        ("--color c --exclude source,year", "a b", {"2 (2)"}, True),
    ],
)
def test_the_colours_column_is_a_coordinate_only_if_it_is_named(on_text, options, columns, shown, warns):
    done = on_text("run", PROFILES, f"--metric hamming --plot p.svg --report r.json {options}")
    assert (done.code, "is no coordinate" in done.err) == (0, warns)
    assert json.loads(Path("r.json").read_text())["reading"]["columns"] == columns.split()
    assert shown < words()


@pytest.mark.parametrize("data", ["word,kind\nash,x\nelm,y\n", "kind,word\nx,ash\ny,elm\nx,oak\n"])
def test_the_column_beside_the_colours_holds_the_strings(on_text, data):
    assert on_text("run", data, "--metric levenshtein --color kind --plot p.svg").code == 0
    assert {"ash", "elm", "y (1)", "3"} < words()


def test_metadata_colour_an_input_that_has_no_columns(on_text):
    Path("facts.csv").write_text("name,country\n007,NA\n7,FR\nother,DE\n")
    assert on_text("run", "src,dst\n007,7\n7,x\n", "--plot p.svg --color country --metadata facts.csv").code == 0
    assert {"NA (1)", "FR (1)", "no value (1)"} < words()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (PROFILES, "--color source", "Add --plot"),
        (PROFILES, "--plot p.png --color sauce", "--color names 'sauce'"),
        (PROFILES, "--plot p.png --metadata in.csv", "Name that with --color"),
        (PROFILES, "--plot p.png --metadata none.csv --color a", "none.csv"),
        ("src,dst\na,b\n", "--plot p.png --color src", "--metadata"),
        ("src,dst\na,b\n", "--plot p.png --layout coordinates", "no coordinates"),
        ("src,dst\na,b\n", "--plot p.png --layout round", "Choose one of"),
        ("0,1\n1,0\n", "--plot p.png --kind matrix --color 0", "--metadata"),
        (">a\nAC\n>b\nAG\n", "--plot p.png --color site", "--metadata"),
    ],
)
def test_a_picture_that_cannot_be_drawn_is_refused_before_the_work(on_text, tmp_path, data, options, message):
    done = on_text("run", data, f"{options} --output tree.csv")
    assert (done.code, message in done.err) == (2, True), done.err
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]
