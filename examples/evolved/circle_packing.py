"""Scatters circles over the square, lets them push each other apart, then grows them."""

import math

Point = tuple[float, float]
Circle = tuple[float, float, float]


# EVOLVE-BLOCK-START
import time
from fractions import Fraction

import numpy as np
from scipy.optimize import minimize


def settled(p):
    n = len(p)
    eye = np.eye(n)
    p = np.clip(p, 0.03, 0.97)
    d = np.linalg.norm(p[:, None] - p, axis=2) + 9 * eye
    i, j = np.nonzero(np.triu(d < 2.2 / math.sqrt(n), 1))
    minus, plus = eye[i] - eye[j], eye[i] + eye[j]
    walls = np.kron([[1, 0, -1], [0, 1, -1], [-1, 0, -1], [0, -1, -1], [0, 0, 1]], eye)
    offset = np.repeat([0.0, 1.0, 0.0], [2 * n, 2 * n, n])
    slope = np.repeat([0.0, -0.3], [2 * n, n])

    def gaps(s):
        apart = np.hypot(minus @ s[:n], minus @ s[n:2 * n])
        return np.concatenate([apart - plus @ s[2 * n:], walls @ s + offset])

    def jacobian(s):
        a, b = (minus @ s[:n])[:, None], (minus @ s[n:2 * n])[:, None]
        apart = np.hypot(a, b) + 1e-15
        return np.vstack([np.hstack([minus * (a / apart), minus * (b / apart), -plus]), walls])

    start = np.concatenate([p.T.ravel(), d.min(1).clip(0, 0.2) / 2])
    x, y, r = minimize(lambda s: slope @ s, start, jac=lambda s: slope, method="SLSQP",
                       constraints={"type": "ineq", "fun": gaps, "jac": jacobian},
                       options={"maxiter": 90, "ftol": 1e-10}).x.reshape(3, n)
    r = np.min([r, x, y, 1 - x, 1 - y], axis=0)
    excess = r[:, None] + r - np.hypot(x[:, None] - x, y[:, None] - y) - 9 * eye
    r = r - np.maximum(excess.max(1), 0) / 2 - 1e-12
    return (float(r.sum()) if r.min() > 0 else -1.0), np.column_stack([x, y, r])


def spliced(first, second, rng):
    second = second[:, rng.permutation(2)]
    second = np.where(rng.random(2) < 0.5, second, 1 - second)
    direction = rng.normal(size=2)
    cut = int(len(first) * rng.uniform(0.3, 0.8))
    child = np.vstack([first[np.argsort(first @ direction)[:cut]],
                       second[np.argsort(second @ direction)[cut:]]])
    return child + rng.normal(0, 0.012, child.shape)


def valid(circles):
    exact = [[Fraction(v) for v in row] for row in circles.tolist()]
    return all(
        0 < r <= min(x, y, 1 - x, 1 - y)
        and all((x - a) ** 2 + (y - b) ** 2 >= (r + c) ** 2 for a, b, c in exact[:k])
        for k, (x, y, r) in enumerate(exact)
    )


def sharpened(circles):
    n = len(circles)
    eye = np.eye(n)
    i, j = np.triu_indices(n, 1)
    minus, plus = eye[i] - eye[j], eye[i] + eye[j]
    walls = np.kron([[1, 0, -1], [0, 1, -1], [-1, 0, -1], [0, -1, -1]], eye)
    offset = np.repeat([0.0, 1.0], 2 * n)
    s = circles.T.flatten()
    for _ in range(4):
        a, b = minus @ s[:n], minus @ s[n:2 * n]
        apart = np.hypot(a, b)
        gaps = np.concatenate([apart - plus @ s[2 * n:], walls @ s + offset])
        rows = np.hstack([minus * (a / apart)[:, None], minus * (b / apart)[:, None], -plus])
        touching = gaps < 1e-7
        s -= np.linalg.lstsq(np.vstack([rows, walls])[touching], gaps[touching], rcond=1e-10)[0]
    for margin in (1e-15, 1e-14, 1e-13):
        result = s.reshape(3, n).T - [0, 0, margin]
        if result[:, 2].sum() > circles[:, 2].sum() and valid(result):
            return result
    return circles


def fits(x, y, r, others):
    if r > min(x, y, 1 - x, 1 - y) or Fraction(max(x, y)) + Fraction(r) > 1:
        return False
    for a, b, c in others:
        dx, dy = x - a, y - b
        square = dx * dx + dy * dy
        apart = min(math.hypot(dx, dy), math.sqrt(square), float(np.hypot(dx, dy)))
        if apart > r + c + 1e-9:
            continue
        if apart < r + c or square < (r + c) ** 2 or min(apart - r - c, apart - c - r) < 0:
            return False
        exact = (Fraction(x) - Fraction(a)) ** 2 + (Fraction(y) - Fraction(b)) ** 2
        if exact < (Fraction(r) + Fraction(c)) ** 2:
            return False
    return True


def filled(circles):
    rows = circles.tolist()
    for share in (0.4, 0.6, 1.0):
        for k, (x, y, r) in enumerate(rows):
            others = rows[:k] + rows[k + 1:]
            low, high = r, r + 8e-15
            for _ in range(10):
                middle = (low + high) / 2
                low, high = (middle, high) if fits(x, y, middle, others) else (low, middle)
            rows[k][2] = min(low, r + share * (low - r))
    result = np.array(rows)
    return result if valid(result) else circles


def pack(count: int) -> list[Circle]:
    rng = np.random.default_rng(5)
    population = {}
    while time.process_time() < 13.2:
        if time.process_time() < 3.5 or len(population) < 2:
            centres = rng.random((count, 2))
        else:
            a, b = rng.choice(sorted(population, reverse=True)[:12], 2)
            centres = spliced(population[a][:, :2], population[b][:, :2], rng)
        total, circles = settled(centres)
        if total > 0:
            population[round(total, 6)] = circles
    best = filled(sharpened(population[max(population)]))
    return [(float(x), float(y), float(r)) for x, y, r in best]


def pushed(centre: Point, others: list[Point]) -> Point:
    reach, strength, margin = 0.16, 0.1, 0.05
    x, y = centre
    for other in others:
        distance = math.dist(centre, other)
        if 0 < distance < reach:
            push = strength * (reach - distance) / distance
            x += push * (centre[0] - other[0])
            y += push * (centre[1] - other[1])
    return clipped(x, margin), clipped(y, margin)


# EVOLVE-BLOCK-END


def clipped(coordinate: float, margin: float) -> float:
    return min(max(coordinate, margin), 1 - margin)


def grown(centres: list[Point]) -> list[Circle]:
    """Circles that share out the room around `centres`, and stop just short of touching."""
    radii = [0.0] * len(centres)
    for share in (0.2, 0.3, 0.5, 1.0):
        for i, (x, y) in enumerate(centres):
            gaps = [math.dist((x, y), c) - radii[j] for j, c in enumerate(centres) if j != i]
            radii[i] += share * (min(x, y, 1 - x, 1 - y, *gaps) - radii[i])
    return [(x, y, radius - 1e-12) for (x, y), radius in zip(centres, radii, strict=True)]


def solve(problem: dict[str, int]) -> list[Circle]:
    return pack(problem["circles"])
