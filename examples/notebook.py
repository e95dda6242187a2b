"""The Python API, cell by cell. Run it as a script, or open it as a notebook in an editor."""

# %% Which procedure finds the best route, and for how many messages?
import pce_app

network = pce_app.load_network("three-domain")
for procedure in ("per-domain", "brpc", "guided"):
    route = pce_app.path(network, "h1", "h3", procedure=procedure)
    print(f"{procedure}: cost {route['cost']} in {route['messages']} messages")

# %% What did the PCEs say to each other?
for message in pce_app.path(network, "h1", "h3", procedure="brpc", trace=True)["trace"]:
    print(message["from"], "->", message["to"], message["message"], message["summary"])

# %% A request that cannot be served is a result. One that is wrong is an exception.
print(pce_app.path(network, "h1", "h3", bandwidth_mbps=5000)["reason"])
try:
    pce_app.path(network, "h1", "h33")
except pce_app.InputError as error:
    print(error)

# %% A multicast tree
print("tree:", pce_app.tree(network, "h1", ["h2", "h3"])["links"])

# %% Blocking as the load grows. `pandas.DataFrame(reports)` makes a table of it.
reports = [pce_app.simulate(network, load, requests=500) for load in (10, 40)]
for report in reports:
    print(f"{report['load']:g} Erlang: {report['blocking']:.1%} blocked")
