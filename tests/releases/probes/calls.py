"""Makes each call that is an argument, and prints a JSON list of the answers.

A call is a `pce` command, `METHOD URL [BODY]`, or a Python expression.
"""

import json
import shlex
import sys
import traceback
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from click.testing import CliRunner

import mininet_topos
import pce_app
from pce_app.cli.main import pce


def command(arguments):
    done = CliRunner().invoke(pce, ["--json", *shlex.split(arguments)], catch_exceptions=False)
    if done.exit_code == 2:
        return {"refused": 2, "stderr": done.stderr}
    is_one_document = done.stdout.startswith("{\n")
    documents = [done.stdout] if is_one_document else done.stdout.splitlines()
    return {"exit": done.exit_code, "results": list(map(json.loads, documents))}


def rest(method, url, body=""):
    headers = {"Content-Type": "application/json"}
    request = Request(url, body.encode() or None, headers, method=method)
    try:
        with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
            text = response.read().decode()
    except HTTPError as error:
        return {"refused": error.code, "problem": json.load(error)}
    is_json = response.headers.get_content_type() == "application/json"
    return {
        "status": response.status,
        "location": response.headers["Location"],
        "body": json.loads(text) if is_json and text else text,
    }


def expression(text):
    try:
        return {"value": eval(text, {"pce_app": pce_app, "mininet_topos": mininet_topos})}
    except pce_app.InputError as error:
        return {"refused": isinstance(error, ValueError), "stderr": str(error)}


def answer(call):
    first, _, others = call.partition(" ")
    try:
        if first == "pce":
            return command(others)
        if first in ("GET", "POST", "PATCH", "DELETE"):
            return rest(*call.split(" ", 2))
        return expression(call)
    except Exception:  # Later calls must still run: one of them may stop a lab.
        return {"crashed": traceback.format_exc()}


if __name__ == "__main__":
    print(json.dumps(list(map(answer, sys.argv[1:]))))
