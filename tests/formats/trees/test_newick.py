import bz2
import gzip
import lzma
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tropcli
from tests.makers import RAW, V, dendropy_distances, path_lengths, random_tree
from tropcli.formats.streams import opening

SAME_AS_V = {
    "quoted inner label": "((A:1,B:2)'90:f__X; g__Y (z)':3,C:4);",
    "quoted root label": "((A:1,B:2):3,C:4)'d__Bacteria; (root)':0.0;",
    "two supports": "((A:1,B:2)88.5/97:3,C:4);",
    "support in brackets": "((A:1,B:2):3[97],C:4);",
    "comments": "[&R] ((A[&h={0.1,0.2}]:[&r=1]1,B:2[&&NHX:S=x]):3,C:4);",
    "nested comments": "[a [b;] (c)] ([x]([y[z]]A:1,B:2)[it's]:3,C:4)[;];[end]",
    "exponents": "((A:1e0,B:2.0E+000):30e-1,C: 0.4E1);",
    "one-child nodes and a stem": "((((A:0.5):0.5,B:2):3,C:4):7);",
    "many lines": "(\n  (\n    A : 1 ,\n    B : 2\n  ) : 3 ,\n  C : 4\n)\n;\n",
    "root label on its own line": "((A:1,B:2):3,C:4)\nroot:0;\n",
    "blank lines and comment lines": f"\n\n# made by (some) tool;\n\n{V}\n\n;\n",
    "BPP": "((A #0.01: 1, B #0.02: 2) #0.03: 3, C #0.5: 4) #0.04; 3\n",
    "BPP, mark last": "((A:1 #0.01, B:2 #0.02):3 #0.03, C:4) #0.04;\n",
    "ms": "ms 3 1 -T\n1 2 3\n\n//\n[25]((A:1,B:2):3,C:4);\nsegsites: 2\npositions: 0.1 0.2\n01\n",
    "RevBayes": f"Iteration\tPosterior\tpsi\tlast\n0\t-1.5\t{V}\t0.2\n",
    "a spreadsheet's cell": f'gene,tree\n1,"{V}"\n',
    "PHYLIP's count": f"  1\n{V}\n",
    "byte-order mark": b"\xef\xbb\xbf" + V.encode(),
    "UTF-16": V.encode("utf-16"),
    "UTF-16, big-endian, unmarked": V.encode("utf-16-be"),
    "UTF-32": V.encode("utf-32"),
    "gzip": gzip.compress(V.encode()),
    "gzip of UTF-16": gzip.compress(V.encode("utf-16")),
    "bzip2": bz2.compress(V.encode()),
    "xz": lzma.compress(V.encode()),
}


@pytest.mark.parametrize("content", SAME_AS_V.values(), ids=SAME_AS_V)
def test_dialects_of_one_tree(trop, content):
    result = trop("vectorize", "-", *RAW, "-q", stdin=content)
    assert result.stdout == "id,A|B,A|C,B|C\n1,3,8,9\n"
    assert result.stderr == ""


@pytest.mark.parametrize("between", ["", " ", "\n", "\r\n", "\r", "\n\n\n", "\n\ufeff"])
def test_trees_may_be_separated_by_anything(trop, between):
    assert trop("vectorize", "-", *RAW, stdin=between.join([V] * 3)).vectors == [[3, 8, 9]] * 3


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("((Mus_a:1,Mus-b_2:2):3,C:4);", ["C", "Mus-b_2", "Mus_a"]),
        ("(('d''Urv':1,B:2):3,C:4);", ["B", "C", "d'Urv"]),
        ("((O'ne:1,B:2):3,O'two:4);", ["B", "O'ne", "O'two"]),
        ("((Aus bus:1,Cus bus:2):3,C:4);", ["Aus bus", "C", "Cus bus"]),
        ("((007:1,7:2):3,1e3:4);", ["007", "1e3", "7"]),
        ('(("A b":1,B"c:2):3,\'(C;[d]:\':4);', ["(C;[d]:", "A b", 'B"c']),
        ("((lane#1:1,Isolate #2:2):3,'x#H1':4);", ["Isolate #2", "lane#1", "x#H1"]),
        ("((=A:1,'-b,|$':2):3,\\@:4);", ["-b,|$", "=A", "\\@"]),
        ("((é:1,中:2):3,' C ':4);", [" C ", "é", "中"]),
    ],
)
def test_names_stay_as_written_through_every_format(trop, text, names):
    assert trop.summary("vectorize", "-", stdin=text)["taxa"] == names
    for name in "t.csv", "t.tsv", "t.npz", "t.nwk":
        trop("vectorize", "-", "-o", name, stdin=text)
        assert trop.summary("vectorize", name)["taxa"] == names


def test_latin_1_is_read_with_a_warning(trop):
    summary = trop.summary("vectorize", "-", stdin="((Müller:1,B:2):3,C:4);".encode("latin-1"))
    assert "Müller" in summary["taxa"]
    assert "Latin-1" in summary["warnings"][0]


@pytest.mark.parametrize("twin", ["'Mus a'", "mus_a"])
def test_names_that_nearly_agree_stay_apart_with_a_warning(trop, twin):
    summary = trop.summary("vectorize", "-", stdin=f"((Mus_a:1,{twin}:2):3,C:4);")
    assert summary["n_taxa"] == 3
    assert "--taxon-map" in summary["warnings"][0]


@pytest.mark.parametrize(
    "lead", ["OG01: ", "OG01\t", "OG01 = ", "'OG01' ", "tree OG01 = ", ">OG01\n", "OG01,"]
)
@pytest.mark.parametrize("end", [";", ""])
def test_text_before_a_tree_names_it(trop, lead, end):
    text = "".join(f"{lead.replace('1', n)}((A:1,B:2)n1:3,C:4)n0{end}\n" for n in "12")
    result = trop("vectorize", "-", *RAW, stdin=text)
    assert (result.column("id"), result.vectors) == (["OG01", "OG02"], [[3, 8, 9]] * 2)
    assert ("no ';'" in result.stderr) == (not end)


def test_a_line_with_no_tree_is_reported(trop):
    assert "'My trees'" in trop("vectorize", "-", stdin=f"My trees\n{V}").stderr


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("((A:1,B:2),C:4);", ["tree 1", "--lengths"]),
        ("((A,B),C);", ["--lengths"]),
        ("((A:1,B:2):NaN,C:4);", ["'NaN'", "column 12"]),
        ("((A:1,B:inf):3,C:4);", ["'inf'"]),
        ("((A:1,B:1e999):3,C:4);", ["'1e999'"]),
        ("((A:1,A:2):3,B:4);", ["'A'", "--skip-bad"]),
        ("((A|g1:1,B|g1:2):3,C|g1:4);((A|g9:1,B|g9:2):3,C|g9:4);", ["--taxon-map"]),
        (f"{V}\n((A:0,B:0):0,C:0);", ["tree 2", "--skip-bad"]),
        (f"{V}\n((A:1,B:2:3,C:4);\n{V}", ["tree 2", "line 2", "column 10"]),
        (f"{V}\n(((A:1,B:2):3,C:4);\n{V}", ["tree 2", "line 2", "unbalanced"]),
        (f"{V}\n(A:1,B:2):3,C:4);\n{V}", ["tree 2", "line 2", "unbalanced"]),
        (f"{V}\nA:1,B:2):3;\n{V}", ["tree 2", "line 2", "unbalanced"]),
        (f"{V}\n((A:1[,B:2):3,C:4);\n{V}", ["line 2", "column 6", "never closes"]),
        (f"{V}\n(('A:1,B:2):3,C:4);\n{V}", ["tree 2", "quote"]),
        (f"{V}\n((A:1,B:2):3,C", ["tree 2", "ends inside"]),
        ("((A:1,,B:2):3,C:4);", ["no name"]),
        ("((A:1,(B:1)#H1:1):3,(#H1:1,C:4):1);", ["network"]),
        ("(A:1,B:2);", ["fewer than 3"]),
        (">seq1 (partial)\nACGT\n>seq2\nACGA\n", ["FASTA"]),
        ("2 4\nseq1 ACGT\nseq2 ACGA\n", ["PHYLIP"]),
        ("", ["empty"]),
        ("\n \n", ["empty"]),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", ["binary"]),
        (gzip.compress(V.encode() * 1000, mtime=0)[:-20], ["cut off", "byte"]),
        (b"\x28\xb5\x2f\xfd....", ["zstdcat"]),
    ],
)
def test_refusals_name_the_file_and_the_cause(trop, write, content, words):
    message = trop.refuses("vectorize", write(content, "genes.nwk").name, "-o", "out.csv")
    for word in words + ["genes.nwk"] * ("--taxon-map" not in words):
        assert word in message


def test_every_tree_is_used_skipped_or_counted(trop):
    broken = [
        "((A:1,B:2:3,C:4);",
        "((A:1,B:2):3,C:4",
        "((A:1,A:2):3,C:4);",
        "A;",
        "(('A:1,B:2):3,C:4);",
    ]
    lines = ["(burn", *(line for bad in broken for line in (V, bad)), V]
    summary = trop.summary("vectorize", "-", "--skip-bad", "--burnin", 1, stdin="\n".join(lines))
    assert [entry["id"] for entry in summary["skipped"]] == ["3", "5", "7", "9", "11"]
    counts = summary["preparation"]
    assert (counts["read"], counts["used"], counts["burnin"]) == (len(lines), 6, 1)


def test_a_ladder_of_5000_tips_is_read_rooted_and_written(trop):
    text = "(" * 4999 + "t0:1" + "".join(f",t{i}:1):1" for i in range(1, 5000)) + ";"
    written = trop("vectorize", "-", "--format", "newick", stdin=text).stdout
    assert written.count(",") == 4999
    assert written.startswith("(" * 2400)


def spelled(tree, rng, top=True):
    """Newick in a random dialect."""

    def gap():
        return rng.choice(["", "", " ", "\n", "\t", "[&a={1,2}]", "[(;'[x]]"])

    below, length = tree
    if isinstance(below, str):
        text = rng.choice([below, f"'{below}'"])
    else:
        text = "(" + ",".join(gap() + spelled(child, rng, False) + gap() for child in below) + ")"
        text += rng.choice(["", "95", "0.9/88", "'a;b)'"])
    if top:
        return text + ";"
    return (
        text + gap() + ":" + gap() + rng.choice([repr(length), f"{length:.17E}", f"+{length:.25f}"])
    )


@given(st.integers(0), st.integers(3, 12), st.sampled_from([7, 64, 1 << 20]), st.booleans())
def test_random_dialects_read_the_same_wherever_the_chunks_end(
    tmp_path_factory, seed, m, chunk, nexus
):
    rng = random.Random(seed)
    trees = [random_tree(rng, [f"t_{i}" for i in range(m)]) for _ in range(4)]
    texts = [spelled(tree, rng) for tree in trees]
    text = "\n".join(f"'g ({i})': {text}" for i, text in enumerate(texts))
    if nexus:
        commands = "".join(f"tree 'g ({i})' [a;b] = [&U] {text}\n" for i, text in enumerate(texts))
        text = f"#NEXUS\n[head [er]]\nbegin trees;\n{commands}end;"
    path = tmp_path_factory.mktemp("dialect") / "trees"
    path.write_bytes(text.replace("\n", rng.choice(["\n", "\r\n", "\r"])).encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(opening, "CHUNK", chunk)
        read = tropcli.vectorize(path, ultrametric="none", scale="none")
    assert read.ids == tuple(f"g ({i})" for i in range(4))
    np.testing.assert_allclose(read.values, list(map(path_lengths, trees)), rtol=1e-14)


def test_dendropy_reads_the_trees_that_we_write(trop):
    text = "(('a b':1,'c''d':2):3,('e=f':4,(g_h:1,'i#j':5,'{k}':2):1):2);"
    written = trop("vectorize", "-", "--format", "newick", stdin=text).stdout
    expected = trop("vectorize", "-", stdin=text).vectors
    np.testing.assert_allclose(dendropy_distances(written), expected, rtol=1e-13)
    np.testing.assert_allclose(trop("vectorize", "-", stdin=written).vectors, expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ('"gene","tree"', '"g1","{}"'),
        ('"","gene","tree"', '"1","g1","{}"'),
        ('"gene" "tree"', '"1" "g1" "{}"'),
        ('"gene";"tree"', '"g1";"{}"'),
        (",gene,tree", '0,g1,"{}"'),
        ("gene\ttree\tscore\tsites", "g1\t{}\t0.5\t10"),
    ],
)
@pytest.mark.parametrize("end", [";", ""])
def test_tables_of_trees_keep_names_and_roots(trop, header, row, end):
    text = f"{header}\n" + row.format(f"[&R]((A:1,B:20):1,C:4){end}") + "\n"
    summary = trop.summary("vectorize", "-", "-o", "v.npz", stdin=text)
    assert (np.load("v.npz")["ids"].tolist(), summary["options"]["root"]) == (["g1"], "keep")
    assert len(summary["warnings"]) == (not end)


@pytest.mark.parametrize("cut", ["((A:1,B:2):3,", "((A:1,B:2):3,C:0.", "((A"])
@pytest.mark.parametrize("lead", ["", "g{}: ", "tree g{} = "])
def test_a_tree_that_is_cut_short_does_not_take_the_next_with_it(trop, cut, lead):
    text = "\n".join(lead.format(i) + tree for i, tree in enumerate([V, cut, V, V]))
    text = f"#NEXUS\nbegin trees;\n{text}\nend;" if "tree" in lead else text
    counts = trop.summary("vectorize", "-", "--skip-bad", stdin=text)["preparation"]
    assert (counts["used"], counts["skipped"]) == (3, 1)
