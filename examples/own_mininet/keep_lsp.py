"""A Ryu app of your own: it asks the PCE for an LSP, and logs what becomes of it.

ryu-manager --config-file A.conf pce_app.app keep_lsp.py
pce lab up three-domain --framework ryu --app keep_lsp.py
"""

from ryu.base.app_manager import RyuApp
from ryu.controller.handler import set_ev_cls
from ryu.lib import hub

from pce_app.app import EventLspChanged, LspRequest


class KeepLsp(RyuApp):
    def start(self):
        super().start()
        if self.CONF.pce.domain == "A":  # only the source's domain can ask
            hub.spawn(self.ask)

    def ask(self):
        for _ in range(600):  # until the switches and the other domains are there
            reply = self.send_request(LspRequest(source="h1", destination="h3", bandwidth_mbps=20))
            if reply.lsp:
                return
            if reply.error.get("cause") in (None, "conflict"):  # a wrong request, or it exists
                break
            hub.sleep(1)
        self.logger.warning("no new LSP: %s", reply.error["detail"])

    @set_ev_cls(EventLspChanged)
    def on_change(self, event):
        lsp = event.lsp
        if lsp["state"] == "up":
            self.logger.info("LSP %s is up, at cost %s", lsp["id"], lsp["cost"])
        else:
            self.logger.info("LSP %s is %s. %s", lsp["id"], lsp["state"], lsp.get("reason", ""))
