"""Algorithms 1 and 2 of Fukue et al., and their joint inner problems."""
