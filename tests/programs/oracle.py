"""Small random terms, and the paper's definitions carried out by exhaustion."""

from itertools import chain, combinations, product

from hypothesis import given, settings
from hypothesis import strategies as st

from sln_rdf.programs import CONTENT, Specialisation, Term, TermError, Variable, match, parse_term
from sln_rdf.programs.terms import EXP, ROOT, pair_order, subterms, term_order, variables

TAGS, NAMES, TEXTS = "st", "ab", "xy"
EX = "http://example.org/"


def seeded(examples):
    """Run a test on that many random generators, the same ones every time."""
    fixed = settings(max_examples=examples)
    return lambda test: fixed(given(rng=st.randoms(use_true_random=True))(test))


def term(xml):
    return parse_term(xml, prefixes={"ex": EX})


def element(xml):
    return term(f"<rdf:RDF>{xml}</rdf:RDF>")


def enclose(*terms):
    return Term(ROOT, [(CONTENT, inner) for inner in terms])


def ground_term(rng, depth=3):
    pairs = [(name, rng.choice(TEXTS)) for name in NAMES if rng.random() < 0.25]
    if depth > 1 and rng.random() < 0.7:
        pairs += [(CONTENT, ground_term(rng, depth - 1)) for _ in range(rng.randint(1, 2))]
    elif rng.random() < 0.7:
        pairs.append((CONTENT, rng.choice(TEXTS)))
    return Term(rng.choice(TAGS), pairs)


def variable(rng, kind):
    return Variable(f"{kind}:{rng.randint(1, 2)}")


def generalise(rng, ground):
    """A pattern that often matches the term, and whose variables often repeat."""
    roll = rng.random()
    if roll < 0.1:
        return Term(variable(rng, "TVAR"))
    if roll < 0.2:
        inner = rng.choice(sorted(subterms(ground), key=term_order))
        return Term(variable(rng, "TVAR"), [(CONTENT, generalise(rng, inner))])
    pairs, rest = [], []
    for name, value in sorted(ground.pairs, key=pair_order) or [(CONTENT, "")]:
        if rng.random() < 0.25:
            rest.append(variable(rng, "PVAR"))
            continue
        if isinstance(value, Term):
            value = generalise(rng, value)
        elif rng.random() < 0.4:
            value = variable(rng, "CVAR")
        if name == CONTENT and rng.random() < 0.1:
            value = Term(variable(rng, "TVAR"), [(CONTENT, value)])
        pairs.append((variable(rng, "BVAR") if rng.random() < 0.15 else name, value))
    return Term(variable(rng, "TVAR") if roll < 0.35 else ground.tag, pairs, rest)


def subsets(pairs):
    sizes = range(len(pairs) + 1)
    return map(frozenset, chain.from_iterable(combinations(pairs, size) for size in sizes))


def with_hole(ground):
    """Every way to put EXP in the place of some of the pairs of some term inside."""
    for kept in subsets(ground.pairs):
        yield Term(ground.tag, kept | {EXP})
    for child in ground.children:
        for holed in with_hole(child):
            yield Term(ground.tag, ground.pairs - {(CONTENT, child)} | {(CONTENT, holed)})


def possible_values(name, pattern, ground):
    inside = set(subterms(ground))
    if name.kind == "CVAR":
        return {"", *TEXTS}
    if name.kind == "BVAR":
        return {CONTENT, *NAMES}
    if name.kind == "PVAR":
        return {subset for inner in inside for subset in subsets(inner.pairs)}
    # One spelling for each effect: on <TVAR:1/> a tag does what a term does, and
    # <t EXP="here"/> always does what the tag t does.
    if all(use.atomic for use in subterms(pattern) if use.tag == name):
        return inside
    expandable = {holed for inner in inside for holed in with_hole(inner)}
    return {"", *TAGS} | {holed for holed in expandable if holed.pairs != {EXP}}


def brute_force(pattern, ground, most=3_000):
    """All matches, by trying every value for every variable. None if there are too many."""
    names = sorted(set(variables(pattern)), key=lambda name: (name.kind != "TVAR", name))
    choices = [possible_values(name, pattern, ground) for name in names]
    combinations_left = most
    for values in choices:
        combinations_left /= len(values)
    if combinations_left < 1:
        return None
    found = set()
    for values in product(*choices):
        candidate = Specialisation(zip(names, values, strict=True))
        try:
            if candidate.apply(enclose(pattern)) == enclose(ground):
                found.add(candidate)
        except TermError:
            continue
    return {candidate for candidate in found if not repeats_something(pattern, candidate)}


def repeats_something(pattern, specialisation):
    """Whether a variable brings a pair that is there already, so that the result is smaller."""
    values = dict(specialisation.steps)

    def weight(pairs):
        return sum(v.size if isinstance(v, Term) else v != "" for _, v in pairs)

    for inner in subterms(pattern):
        tag = values.get(inner.tag, inner.tag)
        if tag == "" or inner.atomic:
            continue
        written = specialisation.apply(Term("any", inner.pairs)).pairs
        expected = tag.size - 1 if isinstance(tag, Term) else 1
        expected += weight(written) + sum(weight(values[name]) for name in inner.rest)
        if specialisation.apply(inner).size != expected:
            return True
    return False


def naive_steps(clauses, facts=(), most=60):
    """What each application of T_P adds (Definition 4). None if the model outgrows `most`."""
    steps, model = [], set()
    while True:
        image = set(facts) | {head for clause in clauses for head in heads(clause, model)}
        if image == model:
            return steps
        if len(image) > most or max(found.size for found in image) > 20:
            return None
        steps.append(image - model)
        model = image


def heads(clause, model):
    """Match each atom alone against everything, and keep the combinations that agree."""
    agreed = [{}]
    for atom in clause.body:
        options = [dict(found.steps) for ground in model for found in match(atom, ground)]
        agreed = [
            known | more
            for known, more in product(agreed, options)
            if all(known.get(name, value) == value for name, value in more.items())
        ]
    for values in agreed:
        steps = sorted(values.items(), key=lambda step: step[0].kind != "TVAR")
        try:
            head = Specialisation(steps).apply(clause.head)
        except TermError:
            continue
        if len(head.children) == len(head.pairs):
            yield head
