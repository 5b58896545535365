"""How the first release scored, which `Task(as_v0=True)` and so the -v0 environments ask for."""

from ..network import Network, Pilots
from .beamformers import CentralBeams, Noise

_ENGINES = {"fp": "fp-v0", "converged": "converged-v0"}


class FirstReleaseBeams(CentralBeams):
    def __init__(self, name: str, pilots: Pilots | None) -> None:
        super().__init__(_ENGINES.get(name, name), pilots)

    def describe(self, network: Network) -> tuple[str, str]:
        known, beams = super().describe(network)
        return known, f"{beams} They take any estimates for the truth."

    def estimate(self, network: Network, noise: Noise) -> Network:
        return self.check(super().estimate(network, noise)).without_errors()
