"""Drives one domain's engine with real sockets: OpenFlow, PCEP and REST."""
