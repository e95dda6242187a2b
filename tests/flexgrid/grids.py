"""Moves a drawn network to the flexible grid, wholly or in part."""

POLICIES = (
    *("ksp-ff", "ksp-ff-km", "ksp-ff-hops", "ksp-ff-spectrum"),
    *("ff-ksp", "best-fit", "least-congested", "priced"),
)
# Some fill their last slot exactly, and some only just need it.
RATES_GBPS = (10, 12.5, 25, 37.5, 40, 50, 50.001, 75, 100, 100, 150)
_LENGTHS_KM = (0, 80, 80, 300, 325, 312.5, 625, 625.001, 937.5, 1250)
_MODULATIONS = {
    "usual": None,
    "finite": "16QAM:4:625,8QAM:3:1250,QPSK:2:2500",
    "short": "64QAM:6:160,16QAM:4:625,QPSK:2:1250",
    "odd": "low:1.5:2500,high:4.4:405,useless:2:300",
}


def with_slots(content, random, keeps_lengths=False):
    """Changes the content of a network file. Gives the styles that it drew."""
    styles = {
        "grid": random.choice(["slots", "slots", "by domain", "by domain", "by link"]),
        "modulations": random.choice(list(_MODULATIONS)),
    }
    flexgrid = {"guard_slots": random.randrange(3)}
    if table := _MODULATIONS[styles["modulations"]]:
        flexgrid["modulations"] = table
    settings = content["settings"]
    settings["flexgrid"] = flexgrid
    settings["optics"] = settings.get("optics", {}) | {"grid_ghz": random.choice([25, 50, 100])}
    domain_of = {node: name for name, each in content["domains"].items() for node in each["nodes"]}
    fixed_domains = {name for name in content["domains"] if random.random() < 0.3}
    lit = [link for link in content["links"] if link["wavelengths"]]
    for link in content["links"]:
        if not keeps_lengths:
            link["length_km"] = random.choice(_LENGTHS_KM)
    for link in lit:
        domain, is_fixed = domain_of[link["a"]], random.random() < 0.25
        if styles["grid"] == "by domain" and domain == domain_of[link["b"]]:
            is_fixed = domain in fixed_domains
        if styles["grid"] == "slots" or not is_fixed or link is lit[0]:
            # Over 64 now and then, which no machine word holds.
            more = random.randrange(5) if random.random() < 0.95 else 64
            link["slots"] = link.pop("wavelengths") * random.choice([4, 6]) + more
    return styles
