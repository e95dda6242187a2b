"""The Ryu app. It hands each OpenFlow event to the thread in which the engine runs."""

from typing import Any, ClassVar

from pce_app.controller.framework import RyuApp, handler, ofp_event, ofproto
from pce_app.controller.openflow.fabric import Fabric
from pce_app.controller.reactor import Reactor

_MESSAGES = [
    ofp_event.EventOFPErrorMsg,
    ofp_event.EventOFPFlowRemoved,
    ofp_event.EventOFPPacketIn,
    ofp_event.EventOFPPortStatus,
    ofp_event.EventOFPBarrierReply,
    ofp_event.EventOFPFlowStatsReply,
    ofp_event.EventOFPGroupDescStatsReply,
    ofp_event.EventOFPMeterConfigStatsReply,
    ofp_event.EventOFPPortDescStatsReply,
]


class PceApp(RyuApp):
    OFP_VERSIONS: ClassVar = [ofproto.OFP_VERSION]

    def __init__(self, *arguments: Any, reactor: Reactor, fabric: Fabric, **others: Any) -> None:
        super().__init__(*arguments, **others)
        self._reactor = reactor
        self._fabric = fabric

    @handler.set_ev_cls(
        ofp_event.EventOFPStateChange, [handler.MAIN_DISPATCHER, handler.DEAD_DISPATCHER]
    )
    def on_state_change(self, event: Any) -> None:
        is_connected = event.state == handler.MAIN_DISPATCHER
        notify = self._fabric.on_connected if is_connected else self._fabric.on_lost
        self._reactor.call_soon(lambda: notify(event.datapath))

    @handler.set_ev_cls(_MESSAGES, handler.MAIN_DISPATCHER)
    def on_message(self, event: Any) -> None:
        self._reactor.call_soon(lambda: self._fabric.on_message(event.msg))
