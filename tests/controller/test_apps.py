"""Other people's apps beside ours, under `pce serve`, `pce lab up` and `ryu-manager`."""

import json
import subprocess
import sys
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import pytest

from pce_app.controller.reactor import listen
from pce_app.rest_client import Client, RestError
from tests.commands import pce, quick, result
from tests.labs import eventually, lab_running, private_home, skip_unless
from tests.plugin import files

RYU_MANAGER = Path(sys.executable).with_name("ryu-manager")
NETWORK = "{domains: {A: {nodes: [a, b]}}, links: [{a: a, b: b, bandwidth_mbps: 10}]}"
# It tries each kind of request, and logs each answer and event as JSON.
APP = """
import json
from ryu.base.app_manager import RyuApp
from ryu.controller.handler import set_ev_cls
from ryu.lib import hub
from pce_app.app import EventLspChanged, LspRemoveRequest, LspReply, LspRequest

class Mine(RyuApp):
    def start(self):
        super().start()
        hub.spawn(self.ask)
        self.send_request(LspRemoveRequest("A-0"))  # answered before all apps have started

    def close(self):
        print("closed")

    def ask(self):
        self.say("greeting", self.CONF.greeting + " " + self.CONF.pce.domain)
        made = self.send_request(LspRequest(source="a", destination="b", bandwidth_mbps=10))
        self.say("made", made.lsp)
        full = self.send_request(LspRequest(source="a", destination="b", bandwidth_mbps=1))
        self.say("full", full.error)
        self.say("wrong", self.send_request(LspRequest(source="a", destinaton="b")).error)
        self.say("unknown", self.send_request(LspRemoveRequest("A-99")).error)
        self.send_event("pce", LspRemoveRequest(made.lsp["id"]))

    @set_ev_cls(EventLspChanged)
    def on_change(self, event):
        self.say(event.lsp["state"], event.lsp)

    @set_ev_cls(LspReply)
    def on_reply(self, reply):
        self.say("done", [reply.request.lsp_id, reply.lsp, reply.error])

    def say(self, name, value):
        self.logger.info("said %s", json.dumps({name: value}))
"""
FLAGS = "from ryu import cfg\ncfg.CONF.register_cli_opt(cfg.StrOpt('greeting'))\n"
WITH_FLAGS = ("--user-flags", "flags.py", "--greeting", "hello")


def for_os_ken(text):
    return text.replace("ryu", "os_ken").replace("RyuApp", "OSKenApp")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    skip_unless(find_spec("ryu"), "Ryu is not installed")
    monkeypatch.chdir(tmp_path)
    Path("net.yaml").write_text(NETWORK)
    with private_home():
        yield


def write_app(framework):
    for name, text in (("mine.py", APP), ("flags.py", FLAGS)):
        Path(name).write_text(text if framework == "ryu" else for_os_ken(text))


@contextmanager
def running(*command):
    log = Path("log")
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as child:
        try:
            yield log
        finally:
            child.terminate()
    assert "Traceback" not in log.read_text(), log.read_text()


def check_what_the_app_said(log):
    eventually(lambda: '{"done"' in log.read_text())
    said = {}
    for line in log.read_text().splitlines():
        said |= json.loads(line.partition("said ")[2] or "{}")
    assert said["greeting"] == "hello A"
    assert said["made"] == said["up"] == said["removed"] | {"state": "up"}
    assert (said["made"]["id"], said["made"]["cost"]) == ("A-1", 1)
    assert (said["full"]["status"], said["full"]["cause"]) == (409, "bandwidth")
    assert said["wrong"]["status"] == 422 and "destination" in said["wrong"]["detail"]
    assert said["unknown"]["status"] == 404
    assert said["done"] == ["A-1", None, None]


@pytest.mark.parametrize("framework", ["os-ken", "ryu"])
def test_an_app_in_this_folder_gets_its_flags_its_lsp_and_its_log(framework):
    write_app(framework)
    command = (RYU_MANAGER.with_name("pce"), "serve", "net.yaml", "--framework", framework)
    with running(*command, "--app", "mine", "--no-switches", *WITH_FLAGS) as log:
        check_what_the_app_said(log)
    assert "closed" in log.read_text()


def test_under_ryu_manager_an_app_is_served_and_an_endless_plugin_is_still_stopped():
    write_app("ryu")
    files.write("async def build(self, job):\n    while True: pass", "tree", "endless")
    keys = "network = net.yaml\nno_switches = true\nplugin = endless.py\nset = plugin_busy_s=0.2"
    Path("pce.conf").write_text(f"[pce]\n{keys}\n")
    with running(
        RYU_MANAGER, "--config-file", "pce.conf", *WITH_FLAGS, "pce_app.app", "mine.py"
    ) as log:
        check_what_the_app_said(log)
        body = {"source": "a", "destinations": ["b"], "procedure": "endless"}
        with pytest.raises(RestError, match="ran for over"):
            Client("http://127.10.0.1:8080").call("POST", "/v1/paths", body)
        log.write_text("")  # the plugin's fault comes with a traceback


def test_a_lab_runs_the_apps_in_each_domain_also_after_a_restart_from_elsewhere(monkeypatch):
    write_app("ryu")
    Path("net.yaml").write_text(NETWORK.replace("A: ", "B: {nodes: [c]}, A: "))
    Path("mine.py").write_text(
        APP.replace("hub.spawn(", "self.CONF.pce.domain == 'B' or hub.spawn(")
    )
    apps = ("--framework", "ryu", "--app", "mine", "--app", "ryu.app.ofctl_rest")
    with lab_running("net.yaml", "--no-switches", *apps, *WITH_FLAGS) as lab:
        check_what_the_app_said(lab.controllers.log("A"))
        app = Path("mine.py").absolute()
        text, pid = app.read_text(), lab.state.controllers["B"]
        app.write_text("def")
        assert "mine.py, line 1" in quick("lab", "restart", "B", status=2).output and pid.is_alive
        app.write_text(text)
        monkeypatch.chdir("/")
        pce("lab", "restart", "B")
        urls = [each["apps_url"] for each in result("lab", "status")["domains"].values()]
        assert urls == ["http://127.10.0.1:8081", "http://127.10.0.2:8081"]
        assert [Client(url).get("/stats/switches") for url in urls] == [[], []]
        assert str(lab.controllers.log("A")) in quick("lab", "status").stdout


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("", ["--app", "mien"], "--app mien: there is no such file or module"),
        ("", ["--app", "./mien.py"], "--app ./mien.py: there is no such file or module"),
        ("", ["--app", "mine"], "defines no subclass of OSKenApp"),
        ("\nimport nowhere", ["--app", "mine.py"], "No module named 'nowhere' (mine.py:2)"),
        (APP, ["--app", "mine"], "written for ryu; run it with `pce serve --framework ryu"),
        (for_os_ken(APP), ["--app", "mine", "--framework", "ryu"], "written for os-ken"),
        (for_os_ken(FLAGS), ["--app", "mine"], "--user-flags"),
        (for_os_ken(APP) + "    __init__ = lambda *_, **__: 1 / 0", ["--app=mine"], "by zero"),
        ("", ["--app", "mine", "--observe-lnks"], "unrecognized arguments: --observe-lnks"),
        ("", ["--no-swiches"], "--no-switches"),
        (
            for_os_ken(APP) + "    OFP_VERSIONS = [1]",
            ["--app=mine"],
            "mine does not speak OpenFlow 1.3",
        ),
        ("", ["--app", "mine", "--role", "validator"], "a validator runs no framework"),
        ("[pce]\ndomain = A", ["--", "--config-file", "mine.py"], "[pce] is for ryu-manager"),
        ("", ["--app", "ryu.app.ofctl_rest", "--framework", "ryu"], "another with --wsapi-port"),
    ],
    ids=lambda value: value[:30].strip() if isinstance(value, str) else "",
)
def test_what_cannot_run_is_named(text, flags, cause):
    Path("mine.py").write_text(text)
    with listen("127.0.0.1", 8080, "this test"):
        printed = pce("serve", "net.yaml", *flags, status=2).stderr
    assert cause in printed.replace(f"{Path.cwd()}/", "")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("", "`network = FILE` and `domain = NAME`"),
        ("network = three-domain", "choose a domain with `domain` in [pce]: A, B, C"),
        ("network = net.yaml\ndomian = A", "unknown key 'domian'; did you mean 'domain'"),
        ("network = net.yaml\nhttps = perhaps", "https"),
    ],
)
def test_a_wrong_section_stops_ryu_manager(keys, cause):
    Path("pce.conf").write_text(f"[pce]\n{keys}\n")
    command = [RYU_MANAGER, "--config-file", "pce.conf", "pce_app.app"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert done.returncode == 2 and cause in done.stderr.splitlines()[-1], done.stderr
