"""`--help` as plain text under headings. Typer's boxes cut long flags short at 80 columns."""

import inspect
from collections.abc import Iterable
from enum import Enum
from typing import Any, get_args

import typer
from typer.core import TyperCommand, TyperGroup

from sln_rdf.cli import options

#: Other headings follow in the order of their first rows.
_FIRST = ["Arguments", "Options", options.VALIDATE, options.REASON, options.STORE]
_WIDEST_FLAG = 26

#: A heading, a name and what it does.
_Row = tuple[str, str, str]


class PlainCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Releases of Typer differ here, and some add braces, which read as something to type."""
        pieces = ["[OPTIONS]"]
        for argument in (p for p in self.get_params(ctx) if p.param_type_name == "argument"):
            name = str(argument.metavar).strip("[].")
            pieces.append(
                (name if argument.required else f"[{name}]") + "..." * (argument.nargs < 0)
            )
        return pieces

    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        _write_description(self.help, formatter)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_sections(_parameter_rows(self, ctx), formatter)


class PlainGroup(TyperGroup):
    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        _write_description(self.help, formatter)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        commands = [
            (_heading(command, "Commands"), name, _paragraphs(command.help)[0])
            for name, command in self.commands.items()
        ]
        _write_sections([*_parameter_rows(self, ctx), *commands], formatter)


def use_plain_help(app: typer.Typer) -> None:
    app.info.cls = PlainGroup
    for command in app.registered_commands:
        command.cls = PlainCommand
    for group in app.registered_groups:
        assert group.typer_instance is not None
        use_plain_help(group.typer_instance)


def _paragraphs(text: str | None) -> list[str]:
    return [" ".join(part.split()) for part in inspect.cleandoc(text or "").split("\n\n")]


def _write_description(text: str | None, formatter: Any) -> None:
    for paragraph in _paragraphs(text):
        formatter.write_paragraph()
        if ": sln-rdf " in paragraph:  # an example stays on one line, to be copied
            formatter.write(f"{paragraph}\n")
        else:
            formatter.write_text(paragraph)


def _write_sections(rows: Iterable[_Row], formatter: Any) -> None:
    sections: dict[str, list[tuple[str, str]]] = {heading: [] for heading in _FIRST}
    for heading, name, text in rows:
        sections.setdefault(heading, []).append((name, text))
    for heading, entries in sections.items():
        if entries:
            with formatter.section(heading):
                formatter.write_dl(entries, col_max=_WIDEST_FLAG)


def _heading(item: Any, default: str) -> str:
    heading = getattr(item, "rich_help_panel", None)
    return heading if isinstance(heading, str) else default


def _parameter_rows(command: Any, context: Any) -> Iterable[_Row]:
    declared = inspect.signature(command.callback).parameters if command.callback else {}
    for parameter in command.get_params(context):
        if parameter.param_type_name == "argument":
            yield "Arguments", parameter.metavar, parameter.help
            continue
        name = ", ".join([*sorted(parameter.opts, key=_is_long), *parameter.secondary_opts])
        text = parameter.help
        if not parameter.is_flag:
            name += f" {parameter.metavar or _placeholder(declared[parameter.name].annotation)}"
            if parameter.required:
                text += " Required."
            elif parameter.default is not None:
                text += f" The default is {_shown(parameter.default)}."
        elif parameter.default is True:
            text += " On by default."
        yield _heading(parameter, "Options"), name, text


def _is_long(spelling: str) -> bool:
    return spelling.startswith("--")


def _placeholder(annotation: Any) -> str:
    """What stands for the value of an option of this type."""
    if inner := get_args(annotation):  # Annotated, a list, or a union with None
        return _placeholder(inner[0])
    if issubclass(annotation, Enum):
        return "|".join(choice.value for choice in annotation)
    return "N" if annotation in (int, float) else "TEXT" if annotation is str else "FILE"


def _shown(default: object) -> str:
    return f"{default:,}" if isinstance(default, int) and default >= 10_000 else str(default)
