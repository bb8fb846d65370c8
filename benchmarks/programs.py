"""The paper's program over generated Dublin Core records, against naive iteration of T_P,
and the rewriting of one record that has many places.
"""

from random import Random

from rdflib import DC, DCTERMS, RDF, BNode, Literal, URIRef

from benchmarks import harness
from benchmarks.harness import check_equal, in_turns, median_time, row, timed
from sln_rdf.programs import least_model, parse_program, read_program, rewrite, to_elements
from sln_rdf.programs.limits import WorkCounter
from sln_rdf.programs.matching import Matcher
from sln_rdf.programs.specialisation import substitute

PROGRAM = read_program(harness.ROOT / "examples" / "discovery" / "program.xml")
FLATTEN = parse_program(f"""
<program xmlns:rdf="{RDF}" xmlns:dc="{DC}" xmlns:dcterms="{DCTERMS}"><clause>
  <head><rdf:RDF><TVAR:A><dc:subject>CVAR:S</dc:subject></TVAR:A></rdf:RDF></head>
  <body><rdf:RDF><TVAR:A><dcterms:subject>
    <rdf:Description PVAR:P=""><rdf:value>CVAR:S</rdf:value></rdf:Description>
  </dcterms:subject></TVAR:A></rdf:RDF></body>
</clause></program>""")


def records(count, share):
    """Records like the paper's, of which John Smith wrote this share. Only those are rewritten."""
    random = Random(0)

    def triples():
        for number in range(count):
            resource = URIRef(f"http://www.example.com/generated/{number}")
            smith = number % round(1 / share) == 0
            creator = "John Smith" if smith else f"Author {random.randrange(count // 5)}"
            yield resource, DC.title, Literal(f"Title {number}")
            yield resource, DC.creator, Literal(creator)
            for subject in random.sample(range(500), 3):
                yield resource, DC.subject, Literal(f"Subject {subject}")

    return to_elements(triples())


def naive(facts):
    """Definition 5 as written: every clause on every element, until nothing changes.

    It uses our general matcher. The ratio is what the index, semi-naive iteration and the short
    way for replacements bring.
    """
    units = {*facts, *(clause.head for clause in PROGRAM.clauses if not clause.body)}
    rules = [
        (clause.head, Matcher(clause.body, WorkCounter(10**15), clause.head, lean=True))
        for clause in PROGRAM.clauses
        if clause.body
    ]
    model = set()
    while True:
        image = units | {
            substitute(head, bindings)
            for head, matcher in rules
            for element in model
            for bindings in matcher.matches(0, element, {})
        }
        if image == model:
            return model
        model = image


def against_naive(count, share, target=None):
    facts = records(count, share)
    seconds, model = median_time(least_model, PROGRAM, facts)
    peer, expected = timed(naive, facts)
    check_equal(set(model), expected, "the model")
    row(f"{count:,} records, {share:.0%} of them rewritten", seconds, "naive T_P", peer, target)


def nested_and_flat(places):
    """One record with that many subjects, before FLATTEN and after."""
    book, nested, flat = URIRef("http://www.example.com/book"), [], []
    for number in range(places):
        node, subject = BNode(), Literal(f"Subject {number}")
        nested += [(book, DCTERMS.subject, node), (node, RDF.value, subject)]
        flat.append((book, DC.subject, subject))
    return to_elements(nested), to_elements(flat)


def one_at_a_time(record):
    (clause,) = FLATTEN.clauses
    matcher = Matcher(clause.body, WorkCounter(10**15), clause.head, lean=True)
    while bindings := next(iter(matcher.matches(0, record, {})), None):
        record = substitute(clause.head, bindings)
    return [record]


def rewriting():
    seconds = {}
    for places in (1_000, 10_000, 100_000):
        nested, flat = nested_and_flat(places)
        seconds[places], model = median_time(rewrite, FLATTEN, nested)
        check_equal(list(model), flat, "the final record")
    nested, flat = nested_and_flat(1_000)
    peer, record = timed(one_at_a_time, *nested)
    check_equal(record, flat, "the final record")
    row("rewrite a record in 1,000 places", seconds[1_000], "a match at a time", peer)
    for places in (10_000, 100_000):
        each = seconds[places] / places
        row(f"in {places:,} places, per place", each, "1,000 places", seconds[1_000] / 1_000, 0.5)


def main():
    harness.heading("Declarative programs")
    against_naive(10_000, 0.01)
    against_naive(100_000, 0.01, target=10)
    sizes = records(10_000, 0.01), records(100_000, 0.01)
    (small, _), (large, _) = in_turns(lambda facts: least_model(PROGRAM, facts), *sizes)
    row("100,000 records, per record", large / 100_000, "10,000 records", small / 10_000, 0.8)
    for share in (0.1, 1):
        against_naive(100_000 if harness.FULL else 10_000, share)
    rewriting()


if __name__ == "__main__":
    main()
