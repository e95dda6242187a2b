"""Prints, as JSON, what a caller may write and what a caller must write, in Python and a shell."""

import inspect
import json

import click

import mininet_topos
import pce_app
from pce_app.cli.main import pce
from pce_app.procedures.registry import PATH_PROCEDURES, TREE_PROCEDURES

offered, required = [], []


def note_function(name, function):
    offered.append(name)
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            offered.append(f"{name}: any {each.kind.description}")
            continue
        if each.kind != each.POSITIONAL_ONLY:
            offered.append(f"{name}: {each.name} by name")
        if each.kind != each.KEYWORD_ONLY:
            offered.append(f"{name}: {each.name} at {position}")
        if each.default is each.empty:
            required.append((name, each.name))
        else:
            offered.append(f"{name}: {each.name} defaults to {each.default!r}")


def note_python():
    for package in (pce_app, mininet_topos):
        for name in package.__all__:
            offered.append(full_name := f"{package.__name__}.{name}")
            if inspect.isfunction(value := getattr(package, name)):
                note_function(full_name, value)
    for name in ("__init__", "__enter__", "__exit__", "wait_until_ready", "url"):
        note_function(f"Controllers.{name}", getattr(mininet_topos.Controllers, name))
    note_function("DomainTopo.build", mininet_topos.DomainTopo.build)
    offered.extend(f"path procedure {name}" for name in PATH_PROCEDURES)
    offered.extend(f"tree procedure {name}" for name in TREE_PROCEDURES)


def note_command(name, command):
    offered.append(name)
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for parameter in command.params:
        described = parameter.to_info_dict()
        if parameter in arguments:
            spellings = [f"argument {arguments.index(parameter)}"]
        else:
            spellings = [*parameter.opts, *parameter.secondary_opts]
        traits = ["is a flag" if described.get("is_flag") else f"takes {parameter.nargs}"]
        traits += ["repeats"] if parameter.multiple else []
        traits += [f"may be {choice}" for choice in described["type"].get("choices", ())]
        if isinstance(default := described["default"], str | int | float) and default is not False:
            traits.append(f"defaults to {default}")
        offered.extend(f"{name}: {each} {trait}" for each in spellings for trait in traits)
        if parameter.required:
            required.append((name, spellings[0]))
    for word, subcommand in getattr(command, "commands", {}).items():
        note_command(f"{name} {word}", subcommand)


if __name__ == "__main__":
    note_python()
    note_command("pce", pce)
    print(json.dumps({"offered": offered, "required": required}))
