"""The largest network that the project takes."""

# Far above real use: the AP-to-AP channel alone takes 256 MiB at this many AP antennas.
MAX_AP_ANTENNAS = 4096
MAX_UES = 512
MAX_UE_ANTENNAS = 4096


def check_size(num_aps: int, num_ues: int, ap_antennas: int, ue_antennas: int) -> None:
    """Refuse a network beyond the limits."""
    for count, limit, what in (
        (num_aps * ap_antennas, MAX_AP_ANTENNAS, "AP antennas in all"),
        (num_ues, MAX_UES, "UEs"),
        (num_ues * ue_antennas, MAX_UE_ANTENNAS, "UE antennas in all"),
    ):
        if count > limit:
            raise ValueError(f"the network has {count:,} {what}; the limit is {limit:,}")
