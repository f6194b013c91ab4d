"""Lays out `--help` and the errors of usage, in plain words in place of Typer's Python types.

A command's docstring is its description. The last paragraph is its examples, a command on each
line. An option's `rich_help_panel` is the heading that it stands under.
"""

import inspect
import textwrap
from collections.abc import Iterable, Iterator
from datetime import datetime
from enum import Enum
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from typer.core import TyperCommand, TyperGroup

from controller.cli.commands import GROUPS

_WIDTH = 80
_WIDEST_TERM = 22  # the text of a longer one starts on the next line
_KINDS = {int: "a whole number", float: "a number", datetime: "a date, such as 2014-06-03"}

# Contexts and parameters are `Any` here, since Typer keeps their base classes private.


class PlainGroup(TyperGroup):
    """`chargefleet` itself, whose help lists the commands in groups."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["COMMAND", "[OPTIONS]"]

    def get_help(self, ctx: Any) -> str:
        sections = {
            heading: [(each.name, each.summary) for each in group]
            for heading, group in GROUPS.items()
        }
        options: list[Any] = self.get_params(ctx)
        sections["Options"] = [(_term(each), each.help) for each in options]
        return _page(ctx.get_usage(), self.help, sections)


class PlainCommand(TyperCommand):
    """A command whose help and errors of usage name no Python type."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        needed = (each for each in self.params if each.required or _is_argument(each))
        arguments_first = sorted(needed, key=_is_argument, reverse=True)
        terms = (_term(each) if each.required else f"[{_term(each)}]" for each in arguments_first)
        return [*terms, "[OPTIONS]"]

    def get_help(self, ctx: Any) -> str:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for each in self.params:
            heading = "Arguments" if _is_argument(each) else _panel(each)
            sections.setdefault(heading, []).append((_term(each), self._describe(each)))
        return _page(ctx.get_usage(), self.help, sections)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except typer.BadParameter as error:
            # One that is missing has no message of its own.
            if error.message and error.param and (allowed := self._allowed(error.param)):
                error.message = f"it must be {allowed}."
            raise

    def _describe(self, parameter: Any) -> str:
        """The parameter's own help, followed by what its declaration says."""
        sentences = [parameter.help or ""]
        if choices := _choices(self._types(parameter)):
            sentences.append(f"One of: {', '.join(choices)}.")
        if limits := _limits(parameter):
            sentences.append(f"{limits.capitalize()}.")
        if getattr(parameter, "multiple", False):
            sentences.append("May be repeated.")
        if default := _default(parameter):
            sentences.append(f"Default: {default}.")
        return " ".join(sentences)

    def _allowed(self, parameter: Any) -> str:
        """What a value must be, such as `a whole number, at least 1`; empty for text and files."""
        types = self._types(parameter)
        if choices := _choices(types):
            return f"one of: {', '.join(choices)}"
        kind = next((words for kind, words in _KINDS.items() if kind in types), "")
        return ", ".join(filter(None, (kind, _limits(parameter))))

    def _types(self, parameter: Any) -> list[Any]:
        assert self.callback is not None
        declared = inspect.signature(self.callback, eval_str=True).parameters
        return list(_plain_types(declared[parameter.name].annotation))


def _plain_types(annotation: Any) -> Iterator[Any]:
    """The types within an annotation, less any `Annotated`, union or list around them."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin in (None, Literal):
        yield annotation
        return
    for each in inner[:1] if origin is Annotated else inner:
        yield from _plain_types(each)


def _choices(types: list[Any]) -> list[str]:
    for each in types:
        if get_origin(each) is Literal:
            return list(map(str, get_args(each)))
        if issubclass(each, Enum):
            return [str(member.value) for member in each]
    return []


def _limits(parameter: Any) -> str:
    if parameter.max is None:
        return "" if parameter.min is None else f"at least {_number(parameter.min)}"
    if parameter.min is None:
        return f"at most {_number(parameter.max)}"
    return f"from {_number(parameter.min)} to {_number(parameter.max)}"


def _default(parameter: Any) -> str:
    """The default, unless it is nothing, or a place that the parameter's own help must name."""
    value = parameter.default.value if isinstance(parameter.default, Enum) else parameter.default
    if isinstance(value, bool):
        return parameter.opts[0] if value else ""
    if isinstance(value, int | float):
        return _number(value)
    return value if isinstance(value, str) else ""


def _number(value: float) -> str:
    return f"{value:.12g}"


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _panel(option: Any) -> str:
    return option.rich_help_panel or "Options"


def _term(parameter: Any) -> str:
    """A parameter as it is typed, such as `SITE` or `--out, -o FOLDER`."""
    if _is_argument(parameter):
        return str(parameter.metavar or parameter.name)
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {parameter.metavar or 'NAME'}"


def _page(usage: str, docstring: str | None, sections: dict[str, list[tuple[str, str]]]) -> str:
    paragraphs = inspect.cleandoc(docstring or "").split("\n\n")
    examples = paragraphs.pop() if paragraphs[-1].startswith("chargefleet ") else ""
    terms = (len(term) for rows in sections.values() for term, _ in rows)
    width = max((length for length in terms if length <= _WIDEST_TERM), default=0)
    blocks = [usage, *map(_wrap, paragraphs)]
    if examples:
        heading = "Examples" if "\n" in examples else "Example"
        blocks.append(f"{heading}:\n{textwrap.indent(examples, '  ')}")
    blocks += [f"{heading}:\n{_table(rows, width)}" for heading, rows in sections.items() if rows]
    return "\n\n".join(blocks)


def _table(rows: Iterable[tuple[str, str]], width: int) -> str:
    indent = " " * (width + 4)
    return "\n".join(
        f"  {term:{width}}  {_wrap(text, indent).lstrip()}"
        if len(term) <= width
        else f"  {term}\n{_wrap(text, indent)}"
        for term, text in rows
    )


def _wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
