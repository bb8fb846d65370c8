"""Run `sln-rdf serve` on a free loopback port, and talk to it. The benchmark uses this too."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

from tests.remote.servers import Request, send

ROOT = Path(__file__).parent.parent.parent
TOKEN = "a-test-token"


class Served:
    def __init__(self, process, banner):
        self.process, self.banner = process, banner
        self.port = int(re.search(r":(\d+)/", banner)[1])
        self.url = f"http://127.0.0.1:{self.port}/"

    def request(self, method, path, body=b"", **headers):
        """`content_type="x"` is the header Content-Type. Those of the reply are in lower case."""
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        content = body.encode() if isinstance(body, str) else body
        return send(self.port, Request(method, path, named, content))

    def get(self, path, parameters=(), **headers):
        encoded = urlencode(parameters, doseq=True)
        return self.request("GET", f"{path}?{encoded}" if encoded else path, **headers)

    def query(self, text, **headers):
        headers = {"content_type": "application/sparql-query", **headers}
        return self.request("POST", "/sparql", text, **headers)

    def update(self, text, path="/update", token=TOKEN):
        login = {"authorization": f"Bearer {token}"} if token else {}
        return self.request("POST", path, text, content_type="application/sparql-update", **login)

    def change(self, text):
        reply = self.update(text)
        assert reply.status == 204, reply.body

    def answer(self, text):
        return read_answer(self.query(text))

    def api(self, view, **parameters):
        reply = self.get(f"/api/{view}", parameters)
        assert reply.status == 200, reply.body
        return json.loads(reply.body)

    def cpu_seconds(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def megabytes(self, field):
        """VmRSS is the size of the process, and VmHWM its peak."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6

    def growth(self, work):
        """What `work` gives, and by how many MB the process was larger at its peak than before."""
        Path(f"/proc/{self.process.pid}/clear_refs").write_text("5")  # resets the peak
        before = self.megabytes("VmRSS")
        return work(), self.megabytes("VmHWM") - before


def read_answer(reply):
    """The truth of an ASK, or the sorted rows of a SELECT as plain values."""
    assert reply.status == 200, reply.body
    result = json.loads(reply.body)
    if "boolean" in result:
        return result["boolean"]
    names, rows = result["head"]["vars"], result["results"]["bindings"]
    return sorted(tuple(row.get(name, {}).get("value", "") for name in names) for row in rows)


@contextmanager
def serving(*arguments, token=None, program=("-m", "sln_rdf")):
    """The server must stop cleanly at Ctrl-C, having logged nothing, unless it was killed."""
    process = subprocess.Popen(
        [sys.executable, *program, "serve", *map(str, arguments), "--port", "0"],
        env={**os.environ, "PYTHONPATH": str(ROOT), "SLN_RDF_TOKEN": token or ""},
        stderr=subprocess.PIPE,
        encoding="utf-8",
    )
    log = []
    logger = threading.Thread(target=lambda: log.extend(process.stderr))
    try:
        banner = ""
        while "  updates  " not in banner:
            line = process.stderr.readline()
            assert line, f"the server did not start:\n{banner}"
            banner += line
        logger.start()
        served = Served(process, banner)
        served.get("/")  # by now it handles signals
        yield served
        if process.poll() is None:
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
        logger.join()
        assert not log, "".join(log)
    finally:
        process.kill()
        process.wait()
        if logger.is_alive():
            logger.join()
            print(*log, sep="", file=sys.stderr)
        process.stderr.close()
