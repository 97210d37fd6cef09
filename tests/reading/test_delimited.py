"""Tables as people, programs and spreadsheets save them."""

import bz2
import gzip
import lzma
import pickle

import pytest

from spark_mst.errors import InputError
from spark_mst.reading import limits
from tests.reading.oracle import read_path

CLEAN = "name,x,y\nKöln,0.5,1200.25\nNew York,3.5,-4\nNA,3,10\n"
IDS, POINTS = ["Köln", "New York", "NA"], [[0.5, 1200.25], [3.5, -4], [3, 10]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)

SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n  \n,,\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "blanks": CLEAN.replace("New York", '"New York"').replace(",", "  \t "),
    "padding": CLEAN.replace(",", " , "),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": '"' + GERMAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "thousands points": GERMAN.replace("1200", "1.200"),
    "thousands spaces": GERMAN.replace("1200", "1\u00a0200"),
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "typographic minus": CLEAN.replace("-", "−"),
    "exponents": CLEAN.replace("0.5", "+5E-1"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "trailing delimiters below the header": HEADER + BODY.replace("\n", ",\n"),
    "sep line": "sep=;\n" + GERMAN,
    "title": "Survey of 2026, second half\n\n" + CLEAN,
    "padded title": "Survey,,\n,,\n" + CLEAN,
    "export details": "Exported by,someone\nYear,2024,1\n\n" + CLEAN,
    "group names": ",position,\n" + CLEAN,
    "units": HEADER + ",m,m\n" + BODY,
    "count": "3\n" + CLEAN,
    "count and no header": "3 2\n" + BODY.replace("New York", '"New York"').replace(",", " "),
    "comments": '# a 5" note, of sorts\n' + HEADER + ROWS[0] + "# old,1,2\n" + ROWS[1] + ROWS[2] + "% end\n",
    "commented header": "# name,x,y\n" + BODY,
    "code fence": "```csv\n" + CLEAN + "```\n",
    "totals": CLEAN + "Total,7,1206.25\n",
    "header case": "NAME , X,Y\n" + BODY,
    "no header": BODY,
    "years as names": "name,2023,2024\n" + BODY,
    "repeated header": HEADER + ROWS[0] + HEADER + ROWS[1] + ROWS[2],
    "pandas index": "," + HEADER + "".join(f"{at},{row}" for at, row in enumerate(ROWS)),
    "pandas index of names": ",0,1\n" + BODY,
    "r row names": '"x","y"\n' + BODY,
    "extra text column": CLEAN.replace("\n", ",see above\n"),
    "id in last column": "x,y,ID\n0.5,1200.25,Köln\n3.5,-4,New York\n3,10,NA\n",
}


@pytest.mark.parametrize("variant", SAME)
def test_gives_the_clean_files_result(read, variant):
    found = read(SAME[variant])
    assert (found.ids, found.items) == (IDS, POINTS)


@pytest.mark.parametrize(
    ("content", "ids", "points"),
    [
        ("0 0\n3 4\n", [0, 1], [[0, 0], [3, 4]]),
        ("0,1\n2,3\n4,5\n", [0, 1, 2], [[0, 1], [2, 3], [4, 5]]),
        ("0,1\n0.5,3.0\n4.0,5.5\n", [0, 1], [[0.5, 3], [4, 5.5]]),
        (",0,1\n0,1,2\n1,3,4\n", ["0", "1"], [[1, 2], [3, 4]]),
        ("Unnamed: 0,x\n5,1\n9,3\n", ["5", "9"], [[1], [3]]),
        ("zip,x\n00501,1\n10001,3\n", ["00501", "10001"], [[1], [3]]),
        ("kind,x\na,1\na,3\n", [0, 1], [[1], [3]]),
        ("0,5;1,5\n2,5;3\n", [0, 1], [[0.5, 1.5], [2.5, 3]]),
        ("name;land;x\na;Peru;1,5\nb;Peru;2,25\n", ["a", "b"], [[1.5], [2.25]]),
        ("0,5 1,5\n2,5 3,25\n", [0, 1], [[0.5, 1.5], [2.5, 3.25]]),
        ("sep=;\nx\n0,5\n1,25\n", [0, 1], [[0.5], [1.25]]),
        ("Site 1\t3\t4\nSite 2\t5\t6\n", ["Site 1", "Site 2"], [[3, 4], [5, 6]]),
        ("a;b,1,2\nc;d,3,4\n", ["a;b", "c;d"], [[1, 2], [3, 4]]),
        ("id,r\n#ff0000,1\n# a remark\n#00ff00,2\n", ["#ff0000", "#00ff00"], [[1], [2]]),
        ("x,y\n1,2\n#3,4\n5,6\n", [0, 1], [[1, 2], [5, 6]]),
        ("# x y\n1 2\n3 4\n", [0, 1], [[1, 2], [3, 4]]),
        ("Some points of mine\n1 2\n3 4\n", [0, 1], [[1, 2], [3, 4]]),
        ('id,x\n"a,""b""\r\nc",1\n5" disk,2\n" d ",3\n', ['a,"b"\r\nc', '5" disk', " d "], [[1], [2], [3]]),
        ("id,x\nTotal,1\nSum,5\n", ["Total", "Sum"], [[1], [5]]),
        ("id,x\n-0,1\n0,2\n", ["-0", "0"], [[1], [2]]),
        ("id,x\n9223372036854775808,1\n1,2\n", ["9223372036854775808", "1"], [[1], [2]]),
        ("5\n7\n", [0, 1], [[5], [7]]),
    ],
)
def test_layouts(read, content, ids, points):
    found = read(content)
    assert (found.ids, found.items) == (ids, points)


def test_columns_by_name_or_position(read):
    text = "a,B,c,d\n1,2,3,4\n5,6,7,8\n"
    for options in ({"id_column": "c", "columns": "d,b"}, {"id_column": "2", "columns": [3, 1]}):
        found = read(text, **options)
        assert (found.ids, found.items) == (["3", "7"], [[4, 2], [8, 6]])


@pytest.mark.parametrize("header", ["Longitude,pop,LATITUDE", "lng,pop,lat", "stop_lon,pop,Lat (deg)"])
def test_haversine_finds_its_columns(read, header):
    assert read(f"{header}\n100,7,0\n101,9,0\n", metric="haversine").forest[0] == pytest.approx(111.19508)


@pytest.mark.parametrize(
    ("content", "options", "ids", "weight"),
    [
        ("#Strain\tl1\tl2\ns1\t1\t0\ns2\t2\t5\ns3\t2\t5\n", {"missing": "0"}, ["s1", "s2", "s3"], 1),
        ("who,eyes,hair\nann,blue,red\nbo,blue,dark\ncy,blue,red\n", {}, ["ann", "bo", "cy"], 1),
        ("A,C,G\nA,C,T\nT,C,T\n", {}, [0, 1, 2], 2),
        ("id,a,b\nx,1,\ny,1,INF-2\n", {"missing": ""}, ["x", "y"], 0),
        ("id,a,b\nx,1,0.0\ny,1,2.0\n", {"missing": [0]}, ["x", "y"], 0),
        ("id,seq\nx,ACGT\ny,ACTA\n", {}, ["x", "y"], 2),
    ],
)
def test_tokens(read, content, options, ids, weight):
    found = read(content, "input.csv", metric="hamming", **options)
    assert (found.ids, found.forest[0]) == (ids, weight)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("", {}, "empty"),
        ("x,y\n1,2\n3\n4,5\n", {}, "line 3: the row has 1 cell"),
        ("x,y\n1,2,3\n4,5\n6,7\n", {}, "line 2: the row has 3 cells"),
        ("1 2 3\n4 5\n6 7\n", {}, "line of 1 2 3|line 1"),
        ("1.5\n4 5\n6 7\n", {}, "line 1: the row has 1 cell"),
        ("x,y\n1\n4,5\n6,7\n", {}, "line 2: the row has 1 cell"),
        ("x,y\n0,5,1,5\n2,5,3,5\n", {}, "header has 2 names"),
        ("id,x\na,about 3\nb,1\nc,2\n", {}, "line 2: column 'x' holds 'about 3'"),
        ("p,q\na,none\nb,1\nc,2\n", {}, "line 2: column 'q' holds 'none'"),
        ("1,n/a\n2,3\n4,5\n", {}, "line 1: column 1 holds 'n/a'"),
        ("x,y\n1,2\n3,#DIV/0!\n", {}, "line 3: column 'y'"),
        ("x,y\n1,2\n3,inf\n", {}, "line 3: column 'y' holds 'inf'"),
        ("x\n1\n1e999\n", {}, "line 3.*finite"),
        ("x\n1\n1e305\n", {}, "line 3.*limit"),
        ("x,y\n1,(2)\n3,(4)\n", {}, r"line 2: column 'y' holds '\(2\)'"),
        ("x;y\n1,5;2\n3.25;4\n", {}, "line 3.*'3.25'.*decimal comma"),
        ("x\ty\n1,234\t2\n3\t4\n", {}, "'1,234' may be a decimal mark"),
        ("x\n0,5\n1,5\n", {}, "sep=;"),
        ("5\n1 2\n3 4\n", {}, "number of rows"),
        ("id,x\n,1\nb,2\n", {}, "line 2: the id in column 'id' is empty"),
        ("id,x\n" + "a" * 5000 + ",1\n", {}, "line 2.*limit"),
        ("a,b\nc,d\n", {}, "no column holds numbers"),
        ("x,y\n1,2\n", {"columns": "x,z"}, "'z'.*x, y"),
        ("x,x\n1,2\n", {"columns": "x"}, "several columns"),
        ("a,b,c\n1,2,3\n", {"metric": "haversine"}, "LAT,LON"),
        ("id,a\nx,1\ny,\n", {"metric": "hamming"}, "line 3.*--missing"),
        (",a,b\na,0,1\nb,1,0\n", {}, "--kind matrix"),
        ("id,x\nСиси,1\n".encode("cp1251"), {}, "line 2 is not UTF-8.*--encoding"),
        ("id,x\né,1\n".encode() + b"\xe9,2\n", {}, "line 3 is not UTF-8"),
        (b"x,y\n1,2\0\n", {}, "line 2 holds a NUL"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "cut short"),
        (pickle.dumps([1, 2]), {}, "pickle"),
        (b"PK\x03\x04", {}, "xlsx"),
        ('[{"x": 1}]', {}, "JSON"),
    ],
)
def test_faults_are_named(read, content, options, words):
    with pytest.raises(InputError, match=f"input.txt: .*(?:{words})"):
        read(content, **options)


def test_a_named_code_page(read):
    assert read("id,x\nСиси,1\n".encode("cp1251"), encoding="cp1251").ids == ["Сиси"]


def test_what_was_inferred_is_said(read):
    notes = read(("Title\n" + GERMAN.replace("\nNA", "\n\nNA").replace("y\n", "y;more\n").replace("5\n", "5;a\n")
                  .replace("4\n", "4;b\n").replace("10\n", "10;c\n")).encode("cp1252")).notes  # fmt: skip
    for words in ("Windows-1252", "semicolons", "decimal commas", "line 1", "1 empty row", "'name'", "Not used: more"):
        assert words in notes


def test_limits_stop_a_small_archive_from_growing(read, monkeypatch):
    monkeypatch.setattr(limits, "LINE_BYTES", 1000)
    with pytest.raises(InputError, match="line is longer"):
        read(gzip.compress(b"1," * 1000))
    monkeypatch.setattr(limits, "TEXT_BYTES", 1000)
    with pytest.raises(InputError, match="text is longer"):
        read(gzip.compress(b"1\n" * 1000))


def test_folders_globs_and_uris(tmp_path):
    folder = tmp_path / "parts [1]"
    folder.mkdir()
    for name, rows in (("b.csv", ROWS[1:]), ("a.csv", ROWS[:1]), ("c.csv", [])):
        (folder / name).write_text("Title\n" + HEADER + "".join(rows), "utf-8")
    (folder / "_SUCCESS").touch()
    (folder / ".a.csv.crc").write_bytes(b"\0")
    for path in (folder, tmp_path / "parts*" / "*", folder.as_uri()):
        found = read_path(path)
        assert (found.ids, found.items) == (IDS, POINTS)
    (folder / "c.csv").write_text(HEADER + "NA,1,2\n")
    with pytest.raises(InputError, match=r"line 4 of .*b\.csv and line 2 of .*c\.csv"):
        read_path(folder, id_column="name")


@pytest.mark.parametrize(("path", "words"), [("absent.csv", "no such file"), ("hdfs:///data", "only Spark")])
def test_paths_that_cannot_be_read(path, words):
    with pytest.raises(InputError, match=words):
        read_path(path)
