"""What docs/study.md claims of cycles, and the code that writes its tables."""

import pytest

from spark_mst import minimum_spanning_tree
from spark_mst.datasets import make_dataset
from studies.lower_bound.__main__ import with_tables
from studies.lower_bound.findings import rounds_table, separation_table


def rounds_on_one_cycle(n, **options):
    return minimum_spanning_tree(make_dataset("cycles", n, 0).data, kind="matrix", **options).report["rounds"]


def test_rounds_on_one_cycle_hardly_grow_with_n_and_are_under_half_of_boruvkas():
    small, large = (rounds_on_one_cycle(n, epsilon=0.1) for n in (1_000, 12_000))
    assert large <= small + 4
    assert 2 * large <= rounds_on_one_cycle(12_000, algorithm="boruvka")


def write_cycles(write_report, weight_on_one):
    write_report({"boruvka": 5}, input="one cycle", weight=weight_on_one, exact_weight=999.0)
    write_report({"boruvka": 7}, input="many cycles", weight=1100.0, exact_weight=1099.0)


def test_the_weight_tells_one_cycle_from_many(write_report, tmp_path):
    write_cycles(write_report, 1050.0)
    assert separation_table(tmp_path).splitlines()[2] == "| 0.1 | 101 | 1,050 | 1,098.9 | 1,100 | 5 | 7 |"


def test_a_tree_too_heavy_to_tell_stops_the_study(write_report, tmp_path):
    write_cycles(write_report, 1099.0)
    with pytest.raises(ValueError, match="does not separate"):
        separation_table(tmp_path)


def test_a_table_of_rounds_has_a_gap_where_there_is_no_run(write_report, tmp_path):
    write_report({"boruvka": 5})
    write_report({"boruvka": 6}, n=2000)
    write_report({"boruvka": 9}, n=2000, algorithm="boruvka", weight=100.0)
    heading, _, *rows = rounds_table([tmp_path], "n").splitlines()
    assert [heading, *rows] == ["| n | mpc | boruvka |", "| 1,000 | 5 | – |", "| 2,000 | 6 | 9 |"]


def test_tables_are_replaced_and_the_text_is_kept():
    page = "Above.\n\n<!-- table: a -->\n\n| old |\n| rows |\n\nBetween.\n\n<!-- table: b -->\n"
    new = with_tables(page, {"a": "| 1 |\n", "b": "| 2 |\n"})
    assert new == "Above.\n\n<!-- table: a -->\n\n| 1 |\n\nBetween.\n\n<!-- table: b -->\n\n| 2 |\n"
