"""The largest network that the project takes, and its fronthaul."""

from ..support.checks import check_number

# Far above real use: the AP-to-AP channel alone takes 256 MiB at this many AP antennas.
MAX_AP_ANTENNAS = 4096
MAX_UES = 512
MAX_UE_ANTENNAS = 4096
ISOLATION_RANGE_DB = (-100, 300)


def check_size(num_aps: int, num_ues: int, ap_antennas: int, ue_antennas: int) -> None:
    """Refuse a network beyond the limits."""
    for count, limit, what in (
        (num_aps * ap_antennas, MAX_AP_ANTENNAS, "AP antennas in all"),
        (num_ues, MAX_UES, "UEs"),
        (num_ues * ue_antennas, MAX_UE_ANTENNAS, "UE antennas in all"),
    ):
        if count > limit:
            raise ValueError(f"the network has {count:,} {what}; the limit is {limit:,}")


def check_bits(bits: object) -> float | None:
    """A fronthaul's bits need not be whole, since they are a capacity over a bandwidth."""
    if bits is None:
        return None
    return check_number("fronthaul_bits", check_number("fronthaul_bits", bits, positive=True), 0.1, 128)
