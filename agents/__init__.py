"""Policies, their files, and the shipped agents."""

from .agent import Agent, load_agent

__all__ = ["Agent", "load_agent"]
