"""Rules by their heads."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Generic, TypeVar

from sln_rdf.federation.atoms import TYPE, Topic, Triple, may_match, topic_of

_Rule = TypeVar("_Rule")


class HeadIndex(Generic[_Rule]):
    def __init__(self, rules: Iterable[tuple[Triple, _Rule]]) -> None:
        self._all = list(rules)
        self._by_topic: dict[Topic | None, list[tuple[Triple, _Rule]]] = defaultdict(list)
        for head, rule in self._all:
            self._by_topic[topic_of(head)].append((head, rule))

    def concluding(self, triple: Triple) -> list[_Rule]:
        """The rules whose conclusions may match `triple`."""
        topic, candidates = topic_of(triple), self._all
        if topic is not None and topic != (TYPE, None):
            topics = dict.fromkeys([topic, (topic[0], None), None])
            candidates = [entry for each in topics for entry in self._by_topic.get(each, ())]
        return [rule for head, rule in candidates if may_match(head, triple)]
