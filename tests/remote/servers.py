"""Real SPARQL servers on free loopback ports, and a proxy that injects faults.

    with oxigraph() as server:                  # or virtuoso(row_cap=100)
        graph = server.load(path, another)      # a new named graph; its IRI
        endpoint = server.endpoint(graph)
        with FaultProxy(server) as proxy:
            proxy.faults += [reply(503), cut_body]
            proxy.endpoint(graph).select(...)

In tests, import the fixtures of tests/remote/fixtures.py, which share one server of each kind.
"""

import gzip
import http.client
import itertools
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

import pyoxigraph
from rdflib import Graph

from tests.support import require

HOST = "127.0.0.1"


def find_program(name):
    beside_python = str(Path(sys.executable).parent)
    path = os.pathsep.join([beside_python, os.environ.get("PATH", "")])
    return require(shutil.which(name, path=path), f"the {name} program")


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


@dataclass
class Request:
    method: str
    path: str
    headers: dict
    body: bytes = b""

    @property
    def sparql(self):
        """The query or update that the request carries."""
        fields = parse_qs(urlsplit(self.path).query) | parse_qs(self.body.decode())
        return (fields.get("query") or fields.get("update") or [""])[0]


@dataclass
class Response:
    status: int
    headers: dict
    body: bytes = b""


def send(port, request):
    connection = http.client.HTTPConnection(HOST, port, timeout=600)
    try:
        connection.request(request.method, request.path, request.body or None, request.headers)
        response = connection.getresponse()
        framing = {"content-length", "transfer-encoding", "connection", "date", "server"}
        headers = {k: v for k, v in response.getheaders() if k.lower() not in framing}
        return Response(response.status, headers, response.read())
    finally:
        connection.close()


def as_ntriples(*sources):
    """Files, rdflib graphs and Turtle texts as one document, their blank nodes kept apart."""
    return b"".join(map(_ntriples, sources))


def _ntriples(source):
    if isinstance(source, Graph):
        content, extension = source.serialize(format="nt", encoding="utf-8"), "nt"
    elif isinstance(source, str):
        content, extension = source.encode(), "ttl"
    else:
        content = source.read_bytes()
        if source.suffix == ".gz":
            content, source = gzip.decompress(content), source.with_suffix("")
        extension = {"owl": "rdf"}.get(source.suffix[1:], source.suffix[1:])
    if extension == "nt" and b"_:" not in content:
        return content
    base = source.resolve().as_uri() if isinstance(source, Path) else None
    syntax = pyoxigraph.RdfFormat.from_extension(extension)
    triples = pyoxigraph.parse(content, syntax, base_iri=base, rename_blank_nodes=True)
    return pyoxigraph.serialize(triples, format=pyoxigraph.RdfFormat.N_TRIPLES)


class Server:
    name, query_path, update_path = "", "", ""
    _graph_numbers = itertools.count()

    def __init__(self, port):
        self.port = port
        self.url = f"http://{HOST}:{port}{self.query_path}"
        self.update_url = f"http://{HOST}:{port}{self.update_path}"

    def new_graph(self):
        return f"urn:test:graph-{next(self._graph_numbers)}"

    def endpoint(self, graph=None, **options):
        from sln_rdf.remote import Endpoint

        return Endpoint(self.url, graph=graph, **{"update_url": self.update_url, **options})

    def load(self, *sources, graph=None):
        """Add files, rdflib graphs or Turtle texts to `graph`, or a new one. Returns its IRI."""
        graph = graph or self.new_graph()
        self._load(as_ntriples(*sources), graph)
        return graph


class Oxigraph(Server):
    name, query_path, update_path = "oxigraph", "/query", "/update"

    def load_default(self, *sources):
        """Replace the unnamed default graph."""
        self._store("PUT", "default", as_ntriples(*sources))

    def _load(self, content, graph):
        self._store("POST", urlencode({"graph": graph}), content)

    def _store(self, method, target, content):
        headers = {"Content-Type": "application/n-triples"}
        response = send(self.port, Request(method, f"/store?{target}", headers, content))
        assert response.status < 300, response.body


class Virtuoso(Server):
    """/sparql is open to all, and /sparql-auth asks for `user` and `password` by digest."""

    name, query_path, update_path = "virtuoso", "/sparql", "/sparql"
    user, password = "writer", "s3cret-word"

    def __init__(self, port, sql_port, folder, row_cap):
        super().__init__(port)
        self._sql_port, self._folder, self.row_cap = sql_port, folder, row_cap

    def sql(self, statements):
        command = [find_program("isql-vt"), f"{HOST}:{self._sql_port}", f"exec={statements}"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0 and "*** Error" not in done.stdout + done.stderr, done

    def _load(self, content, graph):
        file = self._folder / "upload.nt"
        file.write_bytes(content)
        self.sql(f"DB.DBA.TTLP(file_to_string_output('{file}'), '', '{graph}');")


@contextmanager
def _running(command, ports, folder):
    with (folder / "output.log").open("w+") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + 180
            while not all(map(_listening, ports)):
                if process.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise RuntimeError(f"{command[0]} did not start:\n{log.read()}")
                time.sleep(0.05)
            yield
        finally:
            process.kill()
            process.wait()


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


@contextmanager
def oxigraph(*flags, on_disk=False):
    port = free_port()
    command = [find_program("oxigraph"), "serve", "--bind", f"{HOST}:{port}", *flags]
    with tempfile.TemporaryDirectory(prefix="oxigraph-") as folder:
        location = ["--location", "db"] if on_disk else []
        with _running(command + location, [port], Path(folder)):
            yield Oxigraph(port)


_VIRTUOSO_INI = """
[Database]
DatabaseFile = virtuoso.db
TransactionFile = virtuoso.trx
ErrorLogFile = virtuoso.log
[Parameters]
ServerPort = {host}:{sql_port}
DisableUnixSocket = 1
DirsAllowed = ., {folder}
NumberOfBuffers = 20000
MaxDirtyBuffers = 15000
CheckpointInterval = -1
CheckpointSyncMode = 0
CaseMode = 2
MaxSortedTopRows = {sorted_rows}
[HTTPServer]
ServerPort = {host}:{port}
ServerRoot = .
ServerThreads = 10
[SPARQL]
ResultSetMaxRows = {row_cap}
"""


@contextmanager
def virtuoso(row_cap=1000, sorted_rows=2000):
    port, sql_port = free_port(), free_port()
    with tempfile.TemporaryDirectory(prefix="virtuoso-") as name:
        folder = Path(name)
        settings = {"port": port, "sql_port": sql_port, "host": HOST, "folder": folder}
        ini = _VIRTUOSO_INI.format(row_cap=row_cap, sorted_rows=sorted_rows, **settings)
        (folder / "virtuoso.ini").write_text(ini)
        command = [find_program("virtuoso-t"), "+foreground", "+configfile", "virtuoso.ini"]
        with _running(command, [port, sql_port], folder):
            server = Virtuoso(port, sql_port, folder, row_cap)
            server.sql(
                'GRANT SPARQL_UPDATE TO "SPARQL";'
                "DB.DBA.RDF_DEFAULT_USER_PERMS_SET('nobody', 7);"
                f"DB.DBA.USER_CREATE('{server.user}', '{server.password}');"
                f'GRANT SPARQL_UPDATE TO "{server.user}";'
            )
            yield server


class FaultProxy(Server):
    """Stands before a server, and records the requests in `seen`.

    A fault is a function `(request, forward) -> Response`, or None to drop the connection. Each
    request takes the next of `faults`; when there is none left, `always` answers.
    """

    def __init__(self, server, always=None, tls=None):
        self.name, self.faults, self.seen = server.name, [], []
        self.always = always or unharmed
        self.query_path, self.update_path = server.query_path, server.update_path
        self._target = server.port
        self._listener = ThreadingHTTPServer((HOST, 0), _Handler)
        self._listener.proxy = self
        super().__init__(self._listener.server_port)
        if tls is not None:
            self._listener.socket = tls.wrap_socket(self._listener.socket, server_side=True)
            self.url, self.update_url = (
                u.replace("http", "https") for u in (self.url, self.update_url)
            )

    def __enter__(self):
        threading.Thread(target=self._listener.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown()
        self._listener.server_close()

    def answer(self, request):
        self.seen.append(request)
        fault = self.faults.pop(0) if self.faults else self.always
        return fault(request, lambda request: send(self._target, request))


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        response = self.server.proxy.answer(
            Request(self.command, self.path, dict(self.headers), body)
        )
        if response is None:
            return
        with suppress(OSError):  # the client may have given up
            self.send_response_only(response.status)
            is_whole = isinstance(response.body, bytes)  # or else pieces, which may never end
            length = {"Content-Length": len(response.body)} if is_whole else {}
            for name, value in (length | response.headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.writelines([response.body] if is_whole else response.body)

    do_POST = do_GET

    def log_message(self, *_):
        pass


def unharmed(request, forward):
    return forward(request)


def dropped(request, forward):
    return None


def reply(status, body="", headers=None):
    """Answer in the server's place."""
    return lambda *_: Response(status, headers or {"Content-Type": "text/plain"}, body.encode())


def cut_body(request, forward):
    """Promise the whole body, and send half."""
    response = forward(request)
    response.headers["Content-Length"] = len(response.body)
    response.body = response.body[: len(response.body) // 2]
    return response


def short_body(request, forward):
    """Send half of the body as if it were all."""
    response = forward(request)
    response.body = response.body[: len(response.body) // 2]
    return response


def marked(status=200, headers=None):
    """The server's answer, with this status and these further headers."""

    def fault(request, forward):
        response = forward(request)
        return Response(status, response.headers | (headers or {}), response.body)

    return fault


def delayed(seconds):
    def fault(request, forward):
        time.sleep(seconds)
        return forward(request)

    return fault
