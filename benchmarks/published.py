"""Figures from K. R. Harrison's thesis on PSO parameter control, to hold ours against."""

# Table 7.1: each problem's best (w, c1, c2), and its median over 30 runs.
BEST_BY_PROBLEM = {
    "absolute": ((0.4, 2.0, 2.0), 3.17e-48),
    "ackley": ((0.7, 2.55, 0.85), 6.66e-15),
    "alpine": ((0.7, 2.625, 0.875), 1.07e-14),
    "egg_holder": ((-0.1, 0.875, 2.625), -1.57e4),
    "elliptic": ((0.4, 1.95, 1.95), 2.76e-100),
    "griewank": ((0.5, 0.975, 2.925), 3.70e-3),
    "hyperellipsoid": ((0.4, 1.95, 1.95), 9.96e-105),
    "michalewicz": ((-0.5, 1.5, 0.5), -27.0),
    "norwegian": ((0.6, 1.85, 1.85), -0.785),
    "quadric": ((0.5, 1.75, 1.75), 6.69e-14),
    "quartic": ((0.5, 1.75, 1.75), 1.11e-179),
    "rastrigin": ((-0.1, 0.9, 2.7), 13.9),
    "rosenbrock": ((0.8, 0.5, 1.5), 2.47),
    "salomon": ((0.8, 2.025, 0.675), 0.3),
    "schaffer6": ((0.1, 0.95, 2.85), 4.51),
    "schwefel_1_2": ((0.2, 0.9, 2.7), 2.60e-14),
    "schwefel_2_21": ((0.0, 0.85, 2.55), 1.02e-7),
    "schwefel_2_22": ((0.4, 2.0, 2.0), 8.21e-48),
    "shubert": ((0.8, 2.025, 0.675), -1.89e34),
    "spherical": ((0.4, 1.95, 1.95), 1.31e-106),
}
# Also from Table 7.1: how many configurations reached the optimum in every run.
ALWAYS_SOLVED = {"step": (0.0, 69), "vincent": (-30.0, 3)}

# Table 7.2: the best ten overall, in order, with their average ranks.
BEST_OVERALL = {
    (0.1, 0.95, 2.85): 67.955,
    (-0.1, 0.875, 2.625): 64.864,
    (0.0, 0.9, 2.7): 66.727,
    (0.0, 0.925, 2.775): 67.364,
    (0.6, 1.8, 1.8): 68.591,
    (0.5, 1.9, 1.9): 67.773,
    (0.7, 1.65, 1.65): 67.5,
    (-0.2, 0.8, 2.4): 76.227,
    (-0.3, 0.7, 2.1): 75.227,
    (0.6, 1.85, 1.85): 67.864,
}
BEST_HUNDRED = {"social": 54, "equal": 36, "cognitive": 9}

# Table 9.3, and the row totals of Table 9.4.
ACCURACY = {
    "tree": 0.8436,
    "balanced_tree": 0.7364,
    "forest": 0.8664,
    "balanced_forest": 0.7703,
    "vote": 0.9597,
}
CLASS_SIZES = (707, 2625, 3341, 10017, 16690, 16711, 16701)
