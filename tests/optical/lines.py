"""Lines of equal links, and the measures that the manual's tables use."""

from pce_app.model.link_attributes import LinkAttributes
from pce_app.model.physical import Optics
from pce_app.optical import assess, link_noise
from pce_app.optical.receiver import ber_at

OPTICS = Optics()


def link(length_km, optics=OPTICS, **keys):
    return link_noise(LinkAttributes(**{"wavelengths": 40, **keys}, length_km=length_km), optics)


def line(length_km, optics=OPTICS, **keys):
    """Links of 400 km, and a shorter one for the rest."""
    whole, rest_km = divmod(length_km, 400)
    return [link(km, optics, **keys) for km in [400] * whole + [rest_km] * bool(rest_km)]


def reach_km(rate, guard=0, optics=OPTICS, **keys):
    length_km = 0
    while assess(line(length_km + 80, optics, **keys), rate, optics, guard).acceptable:
        length_km += 80
    return length_km


def osnr_for_limit_db(ber_at_db):
    low_db, high_db = 0, 40
    for _ in range(40):
        middle_db = (low_db + high_db) / 2
        if ber_at_db(middle_db) < OPTICS.ber_limit:
            high_db = middle_db
        else:
            low_db = middle_db
    return high_db


def required_osnr_db(rate, phase_variance_rad2=0):
    return osnr_for_limit_db(lambda osnr_db: ber_at(osnr_db, phase_variance_rad2, rate, OPTICS))
