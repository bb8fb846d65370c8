"""Files that are cut on bytes, a block at a time, beside the same files given whole to a parser."""

import warnings
from random import Random
from unittest.mock import Mock

import pytest
from rdflib import XSD, Graph

from sln_rdf import load
from sln_rdf.errors import InputError
from sln_rdf.store import files, lines, turtle_blocks
from sln_rdf.store.files import Document
from sln_rdf.store.reading import ReadOptions, parse_quietly
from sln_rdf.terms.packed import PackedTexts
from sln_rdf.terms.text import is_blank

HEADER = f"""# it's "made up
@prefix : <http://e/> . @prefix n1: <http://one/#> .
PREFIX n2: <http://two/%41>
@base <http://base/a/> .
@prefix xsd: <{XSD}> .
"""
IRIS = ["<http://e/a>", "<http://e/a1>", "<urn:é>", r"<urn:\u00e9>", "<http://e/a/../b#c,d;e.>"]
NODES = [*IRIS, "_:b1", "_:b2", "_:b.c"]
LITERALS = [
    *('""', '"a"', '"a b ."', '"# no comment"', r'"a\"b c"', r'"a\\"', r'"\u0061"', '"a\tb"'),
    *('"it\'s"', '"a <b>"', '"a"@en', '"a"@en-GB', '"a"@zh-Hans', '"a^^b"@en', '"1"^^<urn:t>'),
    *(f'"a"^^<{XSD}string>', f'"01"^^<{XSD}integer>', f'"1e0"^^<{XSD}double>'),
]
NAMES = [":a", ":", "n1:a", "n2:a", ":a.b", ":a:b", r":a\,b", ":é", ":1", ":%41", "<rel>", "<#f>"]
SHORT_FORMS = [
    *("1", "-01", "1.50", ".5", "1e3", "1.e3", "true", '"a"^^xsd:string', '"01"^^xsd:int', "'a'"),
    *('"""a\nb"""', '"a"^^n2:t'),
]
HARD_FORMS = ["(1(2))", "'a b'", '"""a .\n "b c" d"""', '"a","b"', "1;:p 2"]
COMMAS = [", ", " ,\n\t"]
SLIPS = [
    *" \n\r\t.,;#\"'\\<>:^@[]()a1\0",
    *("", "\n@prefix : <urn:other> .\n", "\nBASE <urn:b/>\n", " a ", " no:a ", "<< ", "@en--ltr"),
]


def n_triples(rng):
    rows = (map(rng.choice, (NODES, IRIS, NODES + LITERALS)) for _ in range(30))
    return "".join(" ".join(row) + " .\n" for row in rows)


def n_quads(rng):
    endings = [" .", *(f" {name} ." for name in NODES)]
    return "".join(f"{line[:-2]}{rng.choice(endings)}\n" for line in n_triples(rng).splitlines())


def turtle(rng, nesting=0):
    def term(forms, depth):
        if rng.random() >= nesting / (depth + 1) ** 2:
            return rng.choice(forms)
        gap = rng.choice(["", " ", "\n  "])
        if rng.random() < 0.5:
            return f"({gap}{' '.join(object_(depth + 1) for _ in range(rng.randrange(4)))}{gap})"
        inside = rng.choice(["", *(pairs(depth + 1) + end for end in ("", "", ";"))])
        return f"[{gap}{inside}{gap}]"

    def object_(depth):
        is_hard = rng.random() < 0.02 * (not depth)
        return term(HARD_FORMS if is_hard else NODES + LITERALS + NAMES + SHORT_FORMS, depth)

    def pairs(depth):
        def pair():
            objects = (object_(depth) for _ in range(rng.randint(1, 2)))
            return f"{rng.choice([*IRIS, *NAMES, 'a'])} {rng.choice(COMMAS).join(objects)}"

        between = rng.choice([" ;\n  ", "; ", " ; ; ", ' ; # a "note.\n'])
        return between.join(pair() for _ in range(rng.randint(1, 3)))

    def statement():
        if rng.random() < nesting / 2:
            return f"[ {pairs(1)} ] .\n"
        ending = rng.choice([" .\n", ".\n\n", " ;\n.\n", " . # it's done\n"])
        return f"{term(NODES + NAMES, 0)} {pairs(0)}{ending}"

    return HEADER + "".join(statement() for _ in range(4 if nesting else 12))


def nested_turtle(rng):
    return turtle(rng, nesting=0.4)


def outcome(path, exact):
    """The triples in order, with blank nodes numbered as they come, and whether they were cut."""
    try:
        parsed = parse_quietly(Document(path), ReadOptions(path.suffix[1:], exact))
    except InputError as error:
        return str(error), False
    texts, labels = list(parsed.texts), {}
    stated = [texts[n] for n in parsed.rows.ravel()]
    stated = [labels.setdefault(t, len(labels)) if t and is_blank(t) else t for t in stated]
    return (stated, parsed.flaws, parsed.prefixes), isinstance(parsed.texts, PackedTexts)


@pytest.mark.parametrize(
    ("write", "suffix"),
    [(n_triples, "nt"), (n_quads, "nq"), (turtle, "ttl"), (nested_turtle, "ttl")],
)
def test_cutting_changes_nothing_in_valid_or_damaged_files(write, suffix, tmp_path, monkeypatch):
    path, were_cut, rounds = tmp_path / f"data.{suffix}", 0, 60
    monkeypatch.setattr(files, "_BLOCK", 800)
    for seed in range(rounds):
        text = write(rng := Random(seed))
        if seed % 3:
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(SLIPS) + text[at + rng.randrange(2) :]
        path.write_bytes((text if seed % 5 else text.replace("\n", "\r\n")).encode())
        with monkeypatch.context() as patch:
            patch.setattr(lines, "_cut", lambda width, block: None)
            expected, _ = outcome(path, seed % 2 == 0)
        with monkeypatch.context() as patch:
            patch.setattr(turtle_blocks, "SMALL", 0)
            patch.setattr(lines, "parse_block", counted := Mock(wraps=lines.parse_block))
            found, was_cut = outcome(path, seed % 2 == 0)
        assert found == expected, text
        were_cut += was_cut and not counted.called
    assert were_cut > rounds // 4


@pytest.mark.parametrize(
    "statement",
    [
        *(
            "[] .",
            "() .",
            "(1) .",
            ":s () :o .",
            ":s [] :o .",
            ":s :p [ :q 1 . ] .",
            ":s :p [ ; ] .",
        ),
        *(
            ":s :p ( 1 , 2 ) .",
            ":s :p [ :q 1 ) .",
            ":s :p ( a ) .",
            ":s :p ] [ .",
            ":s :p [ :q ] .",
        ),
        *("[ :p 1 ] ; :q 2 .", ":s :p [ [ :q 1 ] ] .", ":s :p [ :q 1 , ] .", ":s :p ( 1 ."),
    ],
)
def test_brackets_that_are_not_turtle_are_not_cut(statement):
    reader = turtle_blocks._BlockReader(HEADER.encode(), "http://e/")
    assert reader.cut(b":a :b [ :c (1) ] .\n") is not None
    assert reader.cut(f":a :b [ :c (1) ] .\n{statement}\n".encode()) is None


def test_a_comment_names_no_graph(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "SMALL", 0)
    (path := tmp_path / "data.nq").write_text("<urn:s> <urn:p> <urn:o> . # <urn:g> .\n")
    assert outcome(path, True)[0][0] == ["<urn:s>", "<urn:p>", "<urn:o>", ""]


@pytest.mark.parametrize("suffix", ["nt", "ttl"])
def test_a_fault_deep_in_a_large_file_has_its_line(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_BLOCK", 1 << 14)
    monkeypatch.setattr(turtle_blocks, "SMALL", 0)
    good = "".join(f'<urn:s{n}> <urn:p> "{n}" .\n' for n in range(2_000)).encode()
    path = tmp_path / f"data.{suffix}"
    path.write_bytes(good)
    assert len(load(Graph(store="SLN"), path)) == 2_000
    for fault in (b"<urn:s> <urn:p> .\n", b'<urn:s> <urn:p> "\xff" .\n'):
        path.write_bytes(good + fault + b"<urn:s> <urn:p> <urn:o> .\n")
        with pytest.raises(InputError) as caught, warnings.catch_warnings(action="ignore"):
            load(Graph(store="SLN"), path, format=suffix, strict=True)
        assert caught.value.line == 2_001
