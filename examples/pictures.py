"""Render the README's map and animation: the shipped agents at work on a test network."""

import gymnasium
from PIL import Image

from cellfree_gym.agents import load_agent
from cellfree_gym.network import split_seeds


def frames(env_id: str, agent_name: str, first: int, last: int, **options: float) -> list[Image.Image]:
    env = gymnasium.make(f"cellfree_gym.envs:{env_id}", render_mode="rgb_array", **options)
    agent = load_agent(agent_name)
    observation, _ = env.reset(seed=split_seeds("test", 1)[0])
    pictures = []
    for step in range(last):
        observation, *_ = env.step(agent.predict(observation, deterministic=True)[0])
        if step >= first:
            pictures.append(Image.fromarray(env.render()))
    return pictures


frames("CellFreeDTDD-v1", "one-step", 0, 1)[0].save("map.png")
start, *rest = (
    frame.quantize(48) for frame in frames("CellFreeDTDDTraffic-v1", "traffic-v1", 40, 60, load=7.0)
)
start.save("traffic.gif", save_all=True, append_images=rest, duration=600, loop=0)
print("Wrote map.png and traffic.gif")
