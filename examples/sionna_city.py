"""Ray-trace channel files in one of Sionna RT's city scenes. Needs the `raytracing` extra.

python examples/sionna_city.py --scene etoile --networks 5 --out etoile

The city scenes are built from map data © OpenStreetMap contributors, under the ODbL.
"""

from pathlib import Path
from typing import Any

import click
import numpy as np
from sionna import rt

from cellfree_gym.network import Channels, Scenario

AP_HEIGHT, UE_HEIGHT = 10.0, 1.5  # metres above the street


def street_points(scene: Any, rng: np.random.Generator, count: int, side: float) -> np.ndarray:
    """(count, 3) points on open ground, in a square around the scene's centre."""
    import mitsuba as mi  # Sionna has chosen its variant by now

    box = scene.mi_scene.bbox()
    centre = (np.array(box.min) + np.array(box.max)) / 2
    x, y = centre[:2, None] + side * (rng.random((2, 50 * count)) - 0.5)
    down = mi.Ray3f(mi.Point3f(x, y, np.full_like(x, box.max.z + 1)), mi.Vector3f(0, 0, -1))
    hits = scene.mi_scene.ray_intersect(down)
    height, found = np.array(hits.p.z), np.array(hits.is_valid())
    street = found & (height < np.quantile(height[found], 0.1) + 3)  # everything else is a roof or a hill
    if street.sum() < count:
        raise click.ClickException("there is too little open ground: try another --side")
    return np.stack([x, y, height], axis=1)[street][:count]


def trace(scene: Any, positions: np.ndarray, rays: int, seed: int) -> np.ndarray:
    """[receiver, sender] amplitudes at the carrier, between all the positions."""
    for name in [*scene.transmitters, *scene.receivers]:
        scene.remove(name)
    for index, position in enumerate(positions.tolist()):
        scene.add([rt.Transmitter(f"tx{index}", position), rt.Receiver(f"rx{index}", position)])
    paths = rt.PathSolver()(scene, max_depth=4, samples_per_src=rays, refraction=False, seed=seed)
    # Normalised delays would turn each link's phase on its own, and break reciprocity.
    amplitudes, _ = paths.cir(normalize_delays=False, out_type="numpy")
    return amplitudes[:, 0, :, 0, :, 0].sum(axis=2)


@click.command(help=__doc__)
@click.option(
    "--scene", "city", type=click.Choice(["etoile", "florence", "munich", "san_francisco"]), default="etoile"
)
@click.option("--networks", type=click.IntRange(1), default=1)
@click.option("--aps", type=click.IntRange(2), default=32)
@click.option("--ues", type=click.IntRange(1), default=8)
@click.option("--side", type=float, default=400.0, help="Of the square, in metres.")
@click.option(
    "--rays", type=click.IntRange(1), default=100_000, help="From each sender; more find weaker paths."
)
@click.option("--out", type=click.Path(path_type=Path), default="city")
def main(city: str, networks: int, aps: int, ues: int, side: float, rays: int, out: Path) -> None:
    scene = rt.load_scene(getattr(rt.scene, city))
    scene.frequency = 3.5e9
    scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    for seed in range(networks):
        path = out / f"{city}-{seed:03d}.npz"
        if path.exists():
            click.echo(f"Kept {path}")
            continue
        positions = street_points(scene, np.random.default_rng(seed), aps + ues, side)
        positions[:, 2] += np.repeat([AP_HEIGHT, UE_HEIGHT], [aps, ues])
        links = trace(scene, positions, rays, seed)
        Channels(
            h_ue_ap=links[:aps, aps:].T,
            h_ap_ap=links[:aps, :aps],
            h_ue_ue=links[aps:, aps:],
            uplink=np.arange(ues) % 2 == 0,
            noise_w=Scenario().noise_w,
            ap_power_w=Scenario.ap_power_w,
            ue_power_w=Scenario.ue_power_w,
            reciprocity="transpose",
            ap_positions=positions[:aps],
            ue_positions=positions[aps:],
        ).save(path)
        click.echo(f"Wrote {path}")


if __name__ == "__main__":
    main()
