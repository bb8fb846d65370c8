import pytest

import sln_rdf
from tests.remote.servers import marked, reply
from tests.remote.support import bag, derived, local
from tests.support import EX, PREFIXES, SCIENCE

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
