"""All that a link has besides its ends."""

from typing import Annotated

from pydantic import Field

from pce_app.model.fields import Number, Whole
from pce_app.model.physical import Fibre
from pce_app.model.te import TeAttributes

MAX_WAVELENGTHS = 1000
FIBRE_DELAY_MS_PER_KM = 0.005


class LinkAttributes(TeAttributes, Fibre):
    metric: Annotated[Number, Field(gt=0, le=2**32)] = 1
    delay_ms: Annotated[Number, Field(ge=0, le=1e9)] | None = None
    length_km: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    wavelengths: Annotated[Whole, Field(ge=0, le=MAX_WAVELENGTHS)] = 0
    slots: Annotated[Whole, Field(ge=0, le=MAX_WAVELENGTHS)] = 0  # of 12.5 GHz

    @property
    def delay_us(self) -> int:
        if self.delay_ms is not None:
            return round(self.delay_ms * 1000)
        return round((self.length_km or 0) * FIBRE_DELAY_MS_PER_KM * 1000)
