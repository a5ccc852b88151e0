"""The entries of the command line: commands, flags, config keys, events and JSON output."""

import io
import json
from contextlib import redirect_stdout
from typing import get_args

import typer

from monitor.cli.main import build_app, invoke
from monitor.config.settings import Settings
from monitor.events import Event
from tests.interface.fields import declared_fields
from tests.support.manual import ROOT


def entries():
    root = typer.main.get_command(build_app())
    for name, command in {"breakline": root, **root.commands}.items():
        yield from _command_entries(name, command)
    for field in declared_fields(Settings.model_json_schema()):
        yield f"config {field.removeprefix('.')}"
    config = Settings.model_config
    yield f"environment {config['env_prefix']}SECTION{config['env_nested_delimiter']}KEY"
    for event in get_args(Event):
        kind = event.model_fields["kind"].default
        schema = event.model_json_schema(mode="serialization")
        yield from (f"event {kind} {field}" for field in declared_fields(schema, typed=True))
    for name, *flags in (["date"], ["test"], ["fit", "--model", "recursive"]):
        with redirect_stdout(io.StringIO()) as output:
            invoke([name, str(ROOT / "examples/nile.csv"), "--json", *flags])
        for key in json.loads(output.getvalue()):
            yield f"json {name} --json .{key}"


def _command_entries(name, command):
    """A command's signature has its arguments and its required flags, so that none is added."""
    arguments, required = [], []
    for each in command.params:
        if each.param_type_name == "argument":
            arguments.append(each.name if each.required else f"{each.name}=...")
            continue
        if each.required:
            required.append(each.opts[0].lstrip("-").replace("-", "_"))
        for flag in (*each.opts, *each.secondary_opts):
            yield f"flag {name} {flag}{'' if each.is_flag else ' VALUE' * each.nargs}"
            if each.multiple:
                yield f"flag {name} {flag} repeats"
    parts = ([*arguments, "/"] if arguments else []) + (["*", *required] if required else [])
    yield f"signature command {name}({', '.join(parts)})"
