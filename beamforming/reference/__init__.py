"""The engines' mathematics for people to read and change: in cvxpy, and in plain NumPy."""
