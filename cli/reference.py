"""Writes the command reference from the commands' own help: ``make docs``."""

import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from .main import build_app


def reference() -> str:
    program: Any = typer.main.get_command(build_app())
    lines = [
        "# Commands",
        "",
        "`make docs` generates this page from `corpusdb --help`.",
        "",
        inspect.cleandoc(program.help),
    ]
    for name, command in _commands(program, "corpusdb"):
        lines += ["", f"## {name}", "", *_describe(name, command)]
    return "\n".join(lines) + "\n"


def _commands(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, command in sorted(group.commands.items()):
        if hasattr(command, "commands"):
            yield from _commands(command, f"{prefix} {name}")
        else:
            yield f"{prefix} {name}", command


def _describe(name: str, command: Any) -> Iterator[str]:
    shown = [parameter for parameter in command.params if not parameter.hidden]
    needed = [
        _spelling(parameter) if parameter.required else f"[{_spelling(parameter)}]"
        for parameter in shown
        if parameter.required or parameter.param_type_name == "argument"
    ]
    yield from ("```text", " ".join([name, *needed, "[OPTIONS]"]), "```", "")
    yield from (inspect.cleandoc(command.help), "", "| Parameter | Meaning |", "|---|---|")
    for parameter in shown:
        meaning = " ".join((parameter.help or "").split())
        if isinstance(parameter.default, str) or type(parameter.default) in (int, float):
            meaning += f" Default: `{parameter.default}`."
        cells = (f"`{_spelling(parameter)}`", meaning.strip())
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return (parameter.metavar or parameter.name.upper()) + "..." * (parameter.nargs == -1)
    flags = "/".join([*parameter.opts, *parameter.secondary_opts])
    if parameter.is_flag:
        return flags
    return f"{flags} {parameter.metavar or parameter.name.upper()}"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(reference(), encoding="utf-8")
