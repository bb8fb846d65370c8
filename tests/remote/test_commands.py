import pytest

import sln_rdf
from tests.remote.servers import marked, reply
from tests.remote.support import bag, derived, local
from tests.support import EX, PREFIXES, SCIENCE

XSD = b"http://www.w3.org/2001/XMLSchema#"
SCHEMA, DATA = SCIENCE
QUERY = "SELECT ?s ?o { ?s <http://example.org/science#engageIn> ?o } ORDER BY ?s ?o"


def test_query_passes_through_or_runs_under_rules(cli, oxigraph):
    remote = ["--endpoint", oxigraph.url, "--graph", oxigraph.load(DATA), "--query", QUERY]
    under_rules = cli("query", SCHEMA, *remote)
    assert under_rules.stdout == cli("query", SCHEMA, DATA, "--query", QUERY).stdout
    assert "row(s) received" in under_rules.stderr
    plain = cli("query", *remote)
    assert plain.returncode == 0
    assert len(plain.stdout.splitlines()) < len(under_rules.stdout.splitlines())


@pytest.mark.parametrize(("fault", "status"), [(marked(206), 3), (reply(401, "no: hush"), 2)])
def test_a_failure_prints_no_answer_and_no_password(cli, proxy, fault, status):
    proxy.always = fault
    done = cli("query", "--endpoint", proxy.url, "--user", "ann:hush", "--query", QUERY)
    assert (done.returncode, done.stdout) == (status, "")
    assert f"{proxy.url}: HTTP" in done.stderr
    assert "hush" not in done.stderr


def test_infer(cli, oxigraph, proxy, tmp_path):
    schema = tmp_path / "schema.ttl"
    schema.write_text(f"{PREFIXES} <{EX}science#extend> owl:inverseOf ex:extendedBy .")
    into = oxigraph.new_graph()
    command = ["infer", schema, "--endpoint", proxy.url, "--update", proxy.update_url]
    command += ["--graph", oxigraph.load(DATA), "--into", into]
    assert "prp-inv1\nINSERT" in cli(*command, "--dry-run").stdout
    assert proxy.seen == []
    closure = sln_rdf.inferred(local(schema, DATA))
    assert closure
    assert f"{len(closure)} inferred triples in {into}" in cli(*command).stderr
    assert derived(oxigraph, into) == bag(closure)


def test_flags_that_need_each_other(cli, proxy):
    for flags, words in [
        (["--into", "urn:g"], "--into needs --endpoint"),
        (["--endpoint", proxy.url], "needs --into"),
        (["--endpoint", proxy.url, "--into", "urn:g"], "--update"),
    ]:
        done = cli("infer", SCHEMA, *flags)
        assert done.returncode == 2
        assert words in done.stderr


@pytest.mark.parametrize(
    "datatype", ["sh:datatype xsd:integer", "sh:or ([ sh:datatype xsd:integer ])"]
)
def test_a_datatype_that_the_server_changes_is_named(cli, oxigraph, proxy, tmp_path, datatype):
    def as_qlever(request, forward):
        request.path = request.path.replace("%23integer%3E%29+%26", "%23int%3E%29+%26")
        response = forward(request)
        response.body = response.body.replace(
            b'"datatype":"%sinteger"' % XSD, b'"datatype":"%sint"' % XSD
        )
        return response

    shapes = tmp_path / "shapes.ttl"
    shapes.write_text(f"{PREFIXES} [] sh:targetObjectsOf ex:p ; {datatype} .")
    graph = oxigraph.load(PREFIXES + 'ex:a ex:p 1 , "one" .')
    command = "validate", "-s", shapes, "--endpoint", proxy.url, "--graph", graph
    done = cli(*command)
    assert done.returncode == 1 and "warning" not in done.stderr
    proxy.always = as_qlever
    done = cli(*command)
    assert "Results (2)" in done.stdout
    assert "returns xsd:integer as xsd:int, so sh:datatype xsd:integer fails" in done.stderr
