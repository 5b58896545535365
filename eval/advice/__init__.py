"""One answer for a user's own site, in Mbit/s and watts. docs/advise.md has the method."""

from .outcomes import SCHEMES, Outcome
from .power import PowerModel
from .run import Advice, advise
from .study import Study

__all__ = ["SCHEMES", "Advice", "Outcome", "PowerModel", "Study", "advise"]
