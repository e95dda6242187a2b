"""The routers of our own domain: stateful PCEP clients that get segment-routed paths."""
