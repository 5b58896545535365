"""The compiled loops. `../formulas.py` has their mathematics in NumPy."""
