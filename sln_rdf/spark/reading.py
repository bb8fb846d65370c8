"""Read N-Triples, N-Quads and Parquet on the executors."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from urllib.parse import unquote

from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sql
from pyspark.sql.types import StringType

from sln_rdf.errors import InputError
from sln_rdf.ignored import warn_ignored
from sln_rdf.spark.session import Tuning, cause, reporting
from sln_rdf.spark.sources import Part, Sources
from sln_rdf.spark.spelling import COLUMNS, QUAD_LINE, TRIPLE_LINE, read_line
from sln_rdf.spark.storage import Checkpoints, small_table
from sln_rdf.store.files import Source
from sln_rdf.terms.prefixes import printable

#: The key, in the metadata of the column `subject`, of the prefixes that the files declare.
PREFIXES = "sln_rdf.prefixes"

_FILE = "regexp_replace(url_decode(replace(_metadata.file_path, '+', '%2B')), '^file:/+', 'file:/')"
_PLACE = "array(string(part), hex(line), cause)"
_SCHEMA = ", ".join(f"{name} string" for name in COLUMNS)


def read_triples(
    spark: SparkSession, *paths: Source, checkpoints: Source | None = None
) -> DataFrame:
    """The triples of the files and directories, with the blank nodes of each file its own.

    The files are read at once, so that a malformed line raises an `SLNError` here. The graphs of
    quads are merged. A small local file may be in any other syntax, as a schema often is.
    Repeated triples and two spellings of one term may stay as the files have them.
    `checkpoints` is as for `closure`.
    """
    sources = Sources.of(paths)
    with reporting(), Tuning(spark), Checkpoints(spark, checkpoints) as kept:
        return read_sources(sources, kept)


def read_sources(sources: Sources, checkpoints: Checkpoints) -> DataFrame:
    spark, parts = checkpoints.spark, sources.parts(checkpoints)
    lines = [part for part in parts if part.syntax != "parquet"]
    tables = [part for part in parts if part.syntax == "parquet"]
    with _blaming(parts):
        found = [*_read_lines(lines, sources, checkpoints), *_read_tables(tables, checkpoints)]
    if not found:
        return spark.createDataFrame([], _SCHEMA)
    own = "CASE WHEN startswith({0}, '_:') THEN concat('_:f', scope, 'b', substr({0}, 3))"
    triples = reduce(DataFrame.union, found).selectExpr(
        *(f"{own.format(name)} ELSE {name} END AS {name}" for name in COLUMNS)
    )
    return triples.withMetadata("subject", {PREFIXES: sources.prefixes})


def require_columns(table: DataFrame, name: str) -> None:
    types = {field.name: field.dataType for field in table.schema}
    if not all(isinstance(types.get(column), StringType) for column in COLUMNS):
        found = ", ".join(f"{column} ({kind})" for column, kind in table.dtypes)
        wanted = "the string columns subject, predicate and object"
        raise InputError(name, f"it must have {wanted}, but has {found}")


def _with_parts(table: DataFrame, parts: Sequence[Part]) -> DataFrame:
    rows = [(part.location.uri, n, part.scope, part.syntax) for n, part in enumerate(parts)]
    known = small_table(table.sparkSession, "file string, part int, scope int, syntax string", rows)
    # No row may be lost if Spark should spell a file's name in another way.
    scope = "coalesce(scope, raise_error(concat('cannot identify the file ', file)))"
    joined = table.withColumn("file", sql.expr(_FILE)).join(known, "file", "left")
    return joined.withColumn("scope", sql.expr(scope))


def _read_tables(parts: Sequence[Part], checkpoints: Checkpoints) -> Iterator[DataFrame]:
    if not parts:
        return
    reader = checkpoints.spark.read
    for part in {part.scope: part for part in parts}.values():
        with _blaming([part], certain=True):
            require_columns(reader.parquet(part.location.pattern), part.name)
    table = reader.schema(_SCHEMA).parquet(*(part.location.pattern for part in parts))
    yield _with_parts(table, parts).select(*COLUMNS, "scope")


def _read_lines(
    parts: Sequence[Part], sources: Sources, checkpoints: Checkpoints
) -> Iterator[DataFrame]:
    if not parts:
        return
    text = checkpoints.spark.read.text([part.location.pattern for part in parts])
    line, valid = sql.col("value"), sql.is_valid_utf8("value")
    # The number of words after the object, if the line can be cut at its spaces.
    tail = sql.when(valid & line.rlike(TRIPLE_LINE), 1)
    tail = tail.when(valid & (sql.col("syntax") == "nquads") & line.rlike(QUAD_LINE), 2)
    cut = _with_parts(text, parts).withColumn("tail", tail)
    front = "length(substring_index(value, ' ', 2))"
    back = "length(substring_index(value, ' ', -tail))"
    terms = (
        "substring_index(value, ' ', 1)",
        "substring_index(substring_index(value, ' ', 2), ' ', -1)",
        f"substr(value, {front} + 2, length(value) - {front} - {back} - 2)",
    )
    table, seen = checkpoints.keep(
        cut.where("tail IS NOT NULL OR NOT (value = '' OR startswith(value, '#'))").selectExpr(
            *(f"if(tail > 0, {t}, NULL) AS {name}" for t, name in zip(terms, COLUMNS, strict=True)),
            "if(tail > 0, NULL, binary(value)) AS line",
            *("scope", "part", "syntax"),
        ),
        unusual="count(line)",
    )
    yield table.where("line IS NULL").select(*COLUMNS, "scope")
    if not seen["unusual"]:
        return

    parse = sql.udf(read_line, "triples array<array<string>>, cause string", useArrow=False)
    unusual = table.where("line IS NOT NULL").withColumn("read", parse("line", "syntax"))
    parsed, seen = checkpoints.keep(
        unusual.select("scope", "part", "line", "read.*"),
        failure=f"first(if(cause IS NOT NULL AND size(triples) = 0, {_PLACE}, NULL), true)",
        flaw=f"first(if(cause IS NOT NULL, {_PLACE}, NULL), true)",
        flaws="count(cause)",
    )
    if place := seen["failure"] or seen["flaw"]:
        number, digits, reason = place
        error = _malformed(parts[int(number)].name, bytes.fromhex(digits), reason, sources)
        if seen["failure"]:
            raise error
        warn_ignored(
            f"{error.cause}. Invalid lines, read by guesswork: {seen['flaws']:,}",
            source=error.source,
            line=error.line,
            strict=sources.reading.strict,
        )
    triples = parsed.selectExpr("explode(triples) AS terms", "scope")
    yield triples.selectExpr(*(f"terms[{n}] AS {name}" for n, name in enumerate(COLUMNS)), "scope")


def _malformed(name: str, line: bytes, reason: str, sources: Sources) -> InputError:
    """Executors do not know line numbers, so the driver looks for the line if it can."""
    if name in sources.documents and name not in sources.parsed:
        before = 0
        for block in sources.documents[name].blocks():
            if (start := (b"\n" + block).find(b"\n" + line + b"\n")) >= 0:
                return InputError(name, reason, before + block.count(b"\n", 0, start) + 1)
            before += block.count(b"\n")
    return InputError(
        name, f"{reason}, in the line {printable(line[:200].decode(errors='replace'))}"
    )


@contextmanager
def _blaming(parts: Sequence[Part], *, certain: bool = False) -> Iterator[None]:
    """A file that Spark cannot read is bad input, not a failure of Spark."""
    try:
        yield
    except (Py4JError, PySparkException) as error:
        text = re.sub("file:/+", "file:/", unquote(str(error)))
        for part in parts:
            if certain or ("FAILED_READ_FILE" in text and part.location.uri in text):
                raise InputError(part.name, f"Spark cannot read it: {cause(error)}") from None
        raise
