"""A proof as a flat list of steps. It can be deeper than JSON may nest, and steps are shared."""

from starlette.exceptions import HTTPException

from sln_rdf.server.views.asking import Asking, Json
from sln_rdf.server.views.rules import stated_form
from sln_rdf.store.proofs import explain_in
from sln_rdf.terms.text import to_text


def proof(asking: Asking) -> Json:
    """The first step is the conclusion. Each names its premises by their positions."""
    terms = asking.snapshot.terms
    subject, predicate, object_ = (terms.nodes[asking.term(part)] for part in "spo")
    root = explain_in(asking.snapshot, (subject, predicate, object_))
    if root is None:
        raise HTTPException(404, "the network does not entail this link")
    found, positions = [root], {root: 0}
    steps, rules = [], {}
    for step in found:  # it grows as premises are met
        # As in `str(proof)`, a type that `sln:connects` asked for shows only if it is derived.
        gate = [premise for premise in step.gate if premise.rule is not None]
        for premise in (*step.premises, *gate):
            if premise not in positions:
                positions[premise] = len(found)
                found.append(premise)
        rule = terms.find(step.rule)
        if rule is not None and rule not in rules:
            rules[rule] = {"term": asking.names.rule(rule), "form": stated_form(asking, rule)}
        steps.append(
            {
                "triple": [asking.names.spelt(to_text(node)) for node in step.triple],
                "rule": rule,
                "certainty": step.certainty,
                "premises": [positions[premise] for premise in step.premises],
                "gate": [positions[premise] for premise in gate],
            }
        )
    return {"steps": steps, "rules": rules}
