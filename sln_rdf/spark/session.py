"""Start Spark, set it up for joins over RDF, and put its failures into words."""

import logging
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from py4j.protocol import Py4JError
from pyspark import SparkConf
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from sln_rdf.errors import SLNError, UndecidedError

_OLDEST_JAVA = 17
_GET_JAVA = "install Java 17 or later (on Debian, default-jre-headless), or set JAVA_HOME"

_PARTITIONS = "spark.sql.shuffle.partitions"
_ROWS_PER_PARTITION = 1_000_000

_SETTINGS = {
    # A broadcast passes through the driver, so only the tables that we name may go that way.
    "spark.sql.autoBroadcastJoinThreshold": "-1",
    # A hub's partition is split among tasks, and early: a join's output far exceeds its input.
    "spark.sql.adaptive.forceOptimizeSkewedJoin": "true",
    "spark.sql.adaptive.skewJoin.skewedPartitionThresholdInBytes": "8m",
    "spark.sql.adaptive.advisoryPartitionSizeInBytes": "8m",
    "spark.sql.adaptive.coalescePartitions.minPartitionSize": "128k",
    # A piece of the schema is collected by one job, not by several of growing size.
    "spark.sql.limit.initialNumPartitions": "1000000",
    # The driver describes the plan again after every stage, even if there is no UI to show it.
    "spark.sql.ui.explainMode": "simple",
    # It finds nothing to use in these plans, and takes long to find that out.
    "spark.sql.constraintPropagation.enabled": "false",
    # Where every partition is small, hashing one side beats sorting both.
    "spark.sql.adaptive.maxShuffledHashJoinLocalMapThreshold": "16m",
    # With these the rounds generate the same Java, which is then compiled and warmed up once.
    "spark.sql.codegen.useIdInClassName": "false",
    "spark.sql.optimizer.inSetConversionThreshold": "0",
}

_AT_START = {
    "spark.log.level": "OFF",
    "spark.ui.showConsoleProgress": "false",
    # It costs several calls into Java for each column, to say where in our code an error arose.
    "spark.python.sql.dataFrameDebugging.enabled": "false",
    # A round's shuffle files go only when the driver collects its garbage.
    "spark.cleaner.periodicGC.interval": "2min",
}


def is_local(master: str) -> bool:
    return master.startswith("local")


@contextmanager
def started(
    master: str | None, settings: Mapping[str, str] | None = None
) -> Iterator[SparkSession]:
    """The running session, or a new one that ends with the block.

    With no master it takes that of Spark's own configuration, which defaults to every local core.
    """
    if running := SparkSession.getActiveSession():
        if master not in (None, running.sparkContext.master):
            raise SLNError(f"Spark is already running on {running.sparkContext.master}")
        yield running
        return
    _require_java()
    conf = SparkConf(loadDefaults=False).setAppName("sln-rdf")
    conf.setAll(list(_AT_START.items()))
    if master is not None:
        conf.setMaster(master)
    if is_local(master or "") or (master is None and not _is_configured()):
        _keep_to_this_machine(conf)
    conf.setAll(list((settings or {}).items()))
    # Each failure would be logged as JSON, beside the exception that reports it.
    for name in ("DataFrameQueryContextLogger", "SQLQueryContextLogger"):
        logging.getLogger(name).disabled = True
    try:
        spark = SparkSession.builder.config(conf=conf).getOrCreate()
    except (Py4JError, PySparkException) as error:
        raise SLNError(f"Spark did not start on {master or 'its master'}: {cause(error)}") from None
    try:
        yield spark
    finally:
        spark.stop()


def _is_configured() -> bool:
    return any(
        name in os.environ for name in ("SPARK_HOME", "SPARK_CONF_DIR", "PYSPARK_SUBMIT_ARGS")
    )


def _keep_to_this_machine(conf: SparkConf) -> None:
    for name in ("SPARK_LOCAL_IP", "SPARK_LOCAL_HOSTNAME"):
        os.environ.setdefault(name, "127.0.0.1")
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    conf.setAll([(f"spark.driver.{key}", "127.0.0.1") for key in ("host", "bindAddress")])
    conf.set("spark.ui.enabled", "false")


def _require_java() -> None:
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(Path(home, "bin", "java") if home else "java")
    if java is None:
        where = f"JAVA_HOME ({home}) has none" if home else "there is none on the PATH"
        raise SLNError(f"Spark needs Java, and {where}: {_GET_JAVA}")
    banner = subprocess.run([java, "-version"], capture_output=True, text=True).stderr
    version = re.search(r'version "(?:1\.)?(\d+)', banner)
    if version and int(version[1]) < _OLDEST_JAVA:
        raise SLNError(f"Spark cannot run on Java {version[1]}: {_GET_JAVA}")


class Tuning:
    """Our settings for the length of a block. Those that the user has made are left alone."""

    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark
        self._ours = [key for key in (*_SETTINGS, _PARTITIONS) if spark.conf.get(key, None) is None]

    def __enter__(self) -> "Tuning":
        for key in _SETTINGS.keys() & self._ours:
            self._spark.conf.set(key, _SETTINGS[key])
        return self

    def __exit__(self, *_: object) -> None:
        for key in self._ours:
            self._spark.conf.unset(key)

    def expect(self, rows: int) -> None:
        """Shuffle into as many partitions as suit this many rows."""
        if _PARTITIONS in self._ours:
            # With fewer than eight, no partition stands out from the median as a hub's.
            least = max(8, 2 * self._spark.sparkContext.defaultParallelism)
            self._spark.conf.set(_PARTITIONS, str(max(least, rows // _ROWS_PER_PARTITION)))


@contextmanager
def reporting() -> Iterator[None]:
    """Turn a failure of Spark into one of ours."""
    try:
        yield
    except (Py4JError, PySparkException) as error:
        reason = cause(error)
        if "No module named" in reason:
            reason += "; install sln-rdf in the Python of every executor"
        raise UndecidedError(f"Spark failed: {reason}") from error


def cause(error: Exception) -> str:
    """The line of a Java or Python stack trace that says what went wrong."""
    text = str(error)
    found = re.findall(
        r"(?m)^(?:Caused by: |: |\s*)((?:[\w$]+\.)*\w+(?:Error|Exception): .*)", text
    )
    return str(found[-1] if found else text.strip().partition("\n")[0])[:500]
