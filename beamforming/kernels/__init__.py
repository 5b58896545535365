"""Compiled loops. They are reached through the engines and the paper's joint solver."""
