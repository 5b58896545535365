"""The largest network that the project takes, and its fronthaul."""

from ..support.checks import check_number

# Far above real use: the AP-to-AP channel alone takes 256 MiB at this many AP antennas.
MAX_AP_ANTENNAS = 4096
MAX_APS = 4096  # for mean gains, whatever their antennas
MAX_UES = 512
MAX_UE_ANTENNAS = 4096
ISOLATION_RANGE_DB = (-100, 300)
# Beyond this a link's noise is lost in the rounding of its signal, and rates would mean nothing.
MAX_SNR_DB = 250.0


def check_nodes(num_aps: int, num_ues: int) -> None:
    """Refuse a network that is too large even for mean gains."""
    _check_count(num_aps, MAX_APS, "APs")
    _check_count(num_ues, MAX_UES, "UEs")


def check_size(num_aps: int, num_ues: int, ap_antennas: int, ue_antennas: int) -> None:
    """Refuse a network that is too large for channels."""
    advice = f" for channels, while mean gains and local beams take up to {MAX_APS:,} APs" * (
        num_aps <= MAX_APS
    )
    _check_count(num_aps * ap_antennas, MAX_AP_ANTENNAS, "AP antennas in all", advice)
    _check_count(num_ues, MAX_UES, "UEs")
    _check_count(num_ues * ue_antennas, MAX_UE_ANTENNAS, "UE antennas in all")


def _check_count(count: int, limit: int, what: str, advice: str = "") -> None:
    if count > limit:
        raise ValueError(f"the network has {count:,} {what}; the limit is {limit:,}{advice}")


def check_bits(bits: object) -> float | None:
    """A fronthaul's bits need not be whole, since they are a capacity over a bandwidth."""
    if bits is None:
        return None
    return check_number("fronthaul_bits", check_number("fronthaul_bits", bits, positive=True), 0.1, 128)
