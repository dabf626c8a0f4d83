import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.shared import ROOT
from tropcli.formats._numbers import parse_number, write_rows

CLEAN = "id,A|B,A|C,B|C\ng1,1.5,2.25,2.25\ng2,3,0.5,3\n"
SAME = {
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'id,A|B,A|C,B|C\ng1,"1,5","2,25","2,25"\ng2,3,"0,5",3\n',
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Gene trees (2024), all\n\n" + CLEAN,
    "padded title": "Gene trees,,,\n,,,\n" + CLEAN,
    "comments": "# made by R\n" + CLEAN + "# the end\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "blanks": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "all quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.split()),
    "capital ID": CLEAN.replace("id", "ID"),
    "another heading": CLEAN.replace("id", "orthogroup"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "UTF-16": CLEAN.encode("utf-16"),
    "other column order": "id,C|B,A|B,C|A\ng1,2.25,1.5,2.25\ng2,3,3,0.5\n",
    "id last": "A|B,A|C,B|C,id\n1.5,2.25,2.25,g1\n3,0.5,3,g2\n",
    "remarks": "id,A|B,A|C,B|C,Remarks\ng1,1.5,2.25,2.25,looks fine\ng2,3,0.5,3\n",
    "TML with a class": "id,A-B,A-C,B-C,class\ng1,1.5,2.25,2.25,0\ng2,3,0.5,3,1\n",
    "TML": CLEAN.replace("|", "-"),
    "write.csv": CLEAN.replace("id", '""').replace("g1", '"g1"'),
    "write.csv with ids": '"","id","A|B","A|C","B|C"\n"1","g1",1.5,2.25,2.25\n"2","g2",3,0.5,3\n',
    "write.table": CLEAN.removeprefix("id,").replace(",", " "),
    "joined with cat": CLEAN.replace("g2", "id,A|B,A|C,B|C\ng2"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_spellings_of_one_table(trop, content):
    assert trop("vectorize", "-", stdin=content).stdout == CLEAN


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("0,3,1\n0,2,5\n", "id,x1,x2,x3\n1,0,3,1\n2,0,2,5\n"),
        ("0 1,5 2\n", "id,x1,x2,x3\n1,0,1.5,2\n"),
        ("a,0,1\nb,0,2\n", "id,x1,x2\na,0,1\nb,0,2\n"),
        ('"1","2","3"\n3,8,9\n', "id,1,2,3\n1,3,8,9\n"),
        ("gene,1,2,3\na,3,8,9\n", "id,1,2,3\na,3,8,9\n"),
        ('"X","V1","V2"\n7,3,8\n', "id,V1,V2\n7,3,8\n"),
        ("gene_id,x,y\n101,3,8\n", "id,x,y\n101,3,8\n"),
        ("V1,V2,V3\n0,1,2\n", "id,V1,V2,V3\n1,0,1,2\n"),
        (",0,1\n0,5,6\n1,7,8\n", "id,0,1\n0,5,6\n1,7,8\n"),
        ("x-1,x-2,x-3\n0,1,2\n", "id,x-1,x-2,x-3\n1,0,1,2\n"),
        ("A|B,A|C,B|C\n1,2,2\n", "id,A|B,A|C,B|C\n1,1,2,2\n"),
        ("id,a-1-b,a-1-c-x,b-c-x\n007,1,2,2\n", "id,a-1|b,a-1|c-x,b|c-x\n007,1,2,2\n"),
    ],
)
def test_other_layouts(trop, content, expected):
    assert trop("vectorize", "-", stdin=content).stdout == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("0.5", ""), ["line 3", "'A|C'", "empty"]),
        (CLEAN.replace("1.5", "NA"), ["line 2", "'NA'"]),
        (CLEAN.replace("1.5", "oops"), ["line 2", "'oops'"]),
        (CLEAN.replace("0.5,3", "0.5,inf"), ["'inf'"]),
        ("0,,2\n0,1,2\n0,1,2\n", ["line 1", "empty"]),
        (",5,7\n0,1,2\n", ["line 1", "empty"]),
        (CLEAN.replace("1.5,2.25,", ",,"), ["line 2", "empty"]),
        ("NaN,1,2\n0,1,2\n", ["line 1", "'NaN'"]),
        ("0,1,2\n0,1\n", ["line 2", "different lengths"]),
        ("0,1\n0,1,2\n0,1,2\n", ["different lengths"]),
        ("0;1,234;2\n0;2,345;1\n", ["ambiguous", "1,234"]),
        ("0;1,5;2\n0;2.5;1\n", ["ambiguous"]),
        ("id,A|B,A|C,B|D\n1,1,2,3\n", ["no column", "'A|D'"]),
        ("id,A|B,B|A,B|C\n1,1,2,3\n", ["repeats"]),
        ("id,A|B,A|C,B|C\n", ["no rows"]),
        ("id,A|B\n1,2\n", ["fewer than 3 taxa"]),
        (b"PK\x03\x04 not really", ["zip archive"]),
    ],
)
def test_refusals(trop, content, words):
    message = trop.refuses("vectorize", "-", stdin=content)
    assert all(word in message for word in words), message


def test_text_that_a_spreadsheet_would_run_is_guarded_and_comes_back(trop, write):
    ids = ["=1+1", "+a", "-1", "@b", "'=c", "'d", 'e,"f"', "g;h", "# i", "$j$", "id"]
    trees = "".join("'" + name.replace("'", "''") + "' ((=A:1,B:1):1,C:2);\n" for name in ids)
    first = trop("vectorize", "-", stdin=trees)
    assert "spreadsheet" in first.stderr
    assert not any(cell[0] in "=+-@" for cell in [*first.column("id"), *first.rows[0]])
    assert trop("vectorize", "-", stdin=first.stdout).stdout == first.stdout
    trop("vectorize", "-", "-o", "t.npz", stdin=first.stdout)
    assert list(np.load("t.npz")["ids"]) == ids


def test_a_first_line_that_could_be_a_header_is_pointed_out(trop):
    assert "If it is a header" in trop("vectorize", "-", stdin="0,1,2\n3.0,8.0,9.0\n").stderr


def test_tables_are_matched_by_taxon(trop, write):
    other = write("B|D,A|B,A|D\n4,1,4\n", "other.csv")
    summary = trop.summary("vectorize", write(CLEAN), other)
    assert (summary["taxa"], summary["preparation"]["imputed"]) == (list("ABCD"), 3)
    assert "pairs of taxa" in trop.refuses("vectorize", other, "0,1,2")
    assert "only trees" in trop.refuses("vectorize", other, write("(A:1,B:1,D:1);", "tree"))


def test_taxa_name_the_columns_of_a_bare_matrix(trop, write):
    result = trop("vectorize", "-", "--taxa", write("C\nA\nB\n"), stdin="1,2,3\n")
    assert result.stdout == "id,A|B,A|C,B|C\n1,3,1,2\n"


def test_npz_of_format_1_still_opens(trop):
    assert trop("vectorize", ROOT / "tests/fixtures/table-1.npz").stdout == CLEAN


def test_npz_of_a_later_format_is_refused(trop):
    np.savez("later.npz", format=2)
    assert "newer" in trop.refuses("vectorize", "later.npz")


@given(st.lists(st.floats(-1e100, 1e100) | st.floats(-100, 100), min_size=1))
def test_numbers_are_written_as_python_writes_them(values):
    text = bytes(write_rows([b"x"], np.array([values]), ord(","))).decode()
    assert text == ",".join(["x", *(repr(v + 0.0).removesuffix(".0") for v in values)]) + "\n"


def test_numbers_convert_exactly_as_in_python():
    rng = np.random.default_rng(0)
    edges = np.concatenate([2.0 ** np.arange(-20, 60), 10.0 ** np.arange(-6, 18)])
    values = np.concatenate([10 ** rng.uniform(-12, 20, 20_000), edges, np.nextafter(edges, 0)])
    texts = bytes(write_rows([b""], values[None], ord(" "))).decode().split()
    assert texts == [repr(value).removesuffix(".0") for value in values.tolist()]
    texts += [f"{value:.18e}" for value in values] + [f"{2**52 + k}.5" for k in range(9)]
    assert [parse_number(text.encode()) for text in texts] == list(map(float, texts))
