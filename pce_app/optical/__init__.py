"""Signal quality of a transparent lightpath. The equations are in docs/optical-model.md.

May import only `model`.
"""

from pce_app.optical.link import LinkNoise, link_noise
from pce_app.optical.noise import Noise
from pce_app.optical.quality import Quality, assess, assess_among
from pce_app.optical.receiver import ber_of

__all__ = ["LinkNoise", "Noise", "Quality", "assess", "assess_among", "ber_of", "link_noise"]
