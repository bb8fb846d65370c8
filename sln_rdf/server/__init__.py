"""`sln-rdf serve`. It has no Python interface: docs/server.md describes the one over HTTP.

A request passes `guards`, is read by `messages`, and runs as one of `jobs` on a version of the
`network`. `protocol` answers SPARQL clients, `graph_store` those who send and fetch whole graphs,
and `views` the page in `static/`.
"""

__all__: list[str] = []
