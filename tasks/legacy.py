"""How the first release scored, which `Task(as_v0=True)` and so the -v0 environments ask for."""

from ..network import Channels, Network, Pilots, Wideband
from ..network.channels import check_channels
from .beamformers import CentralBeams, Noise

_ENGINES = {"fp": "fp-v0", "converged": "converged-v0"}


def refuse_streams(streams: int) -> None:
    if streams > 1:
        raise ValueError(
            "the -v0 environments keep the first release's one stream: for `streams=...` use -v1"
        )


class FirstReleaseBeams(CentralBeams):
    def __init__(self, name: str, pilots: Pilots | None) -> None:
        super().__init__(_ENGINES.get(name, name), pilots)

    @staticmethod
    def check(value: object) -> Channels:
        if isinstance(value, Wideband):
            raise ValueError(
                "the -v0 environments keep the first release's one band: for sub-bands use CellFreeDTDD-v1"
            )
        channels = check_channels(value)
        refuse_streams(channels.streams)
        return channels

    def describe(self, network: Network) -> tuple[str, str]:
        known, beams = super().describe(network)
        return known, f"{beams} They take any estimates for the truth."

    def estimate(self, network: Network, noise: Noise) -> Network:
        return self.check(super().estimate(network, noise)).without_errors()
