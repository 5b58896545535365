"""The largest network that the project takes."""

# Far above real use: the AP-to-AP channel alone takes 256 MiB at this many AP antennas.
MAX_AP_ANTENNAS = 4096
MAX_APS = 4096  # for mean gains, whatever their antennas
MAX_UES = 512
MAX_UE_ANTENNAS = 4096
MAX_SUBBANDS, _MOST_BAND_ENTRIES = 1024, 2**26  # the channels of all sub-bands take up to 1 GiB
ISOLATION_RANGE_DB = (-100, 300)
# Beyond this a link's noise is lost in the rounding of its signal, and rates would mean nothing.
MAX_SNR_DB = 250.0
_USE_GAINS = f" for channels, while mean gains and local beams take up to {MAX_APS:,} APs"


def check_size(num_aps: int, num_ues: int, *antennas: int) -> None:
    """Refuse a network that is too large for channels with these (M, N), or without them for mean gains."""
    if antennas:
        advice = _USE_GAINS if num_aps <= MAX_APS else ""
        _check_count(num_aps * antennas[0], MAX_AP_ANTENNAS, "AP antennas in all", advice)
    _check_count(num_aps, MAX_APS, "APs")
    _check_count(num_ues, MAX_UES, "UEs")
    if antennas:
        _check_count(num_ues * antennas[1], MAX_UE_ANTENNAS, "UE antennas in all")


def check_subbands(count: int, shape: tuple[int, ...]) -> None:
    """Refuse more sub-bands of this (K, L, M, N) than fit in memory."""
    ues, aps, m, n = shape
    most = min(max(_MOST_BAND_ENTRIES // (aps * m + ues * n) ** 2, 1), MAX_SUBBANDS)
    _check_count(count, most, "sub-bands", " at its size: take fewer with `subbands=...`")


def _check_count(count: int, limit: int, what: str, advice: str = "") -> None:
    if count > limit:
        raise ValueError(f"the network has {count:,} {what}; the limit is {limit:,}{advice}")
