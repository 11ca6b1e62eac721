"""EM for lines over a noise background, in plain NumPy."""

import numpy as np


def expect(columns, rows, model):
    """Residuals, variances and posterior probabilities (components, n), and each row's density."""
    response, rounding, _, background = rows
    lines, variances, proportions = model[:, :-2], model[:, -2:-1], model[:, -1:]
    residual, variance = response - lines @ columns, variances + rounding
    density = proportions * np.exp(-(residual**2) / variance / 2) / np.sqrt(2 * np.pi * variance)
    total = density.sum(axis=0) + (1 - proportions.sum()) * background
    return residual, variance, density / total, total


def step(columns, rows, model):
    (p, n), (response, rounding, weight, _) = columns.shape, rows
    _, variance, posterior, _ = expect(columns, rows, model)
    new = np.empty_like(model)
    for j, (tau, v) in enumerate(zip(posterior, variance, strict=True)):
        root = np.sqrt(weight * tau / v)
        line = np.linalg.lstsq((columns * root).T, response * root)[0]
        squares = (response - line @ columns) ** 2 * tau.sum() / (tau.sum() - p)
        excess = np.average(squares - rounding, weights=weight * tau / v**2)
        new[j] = *line, max(excess, 0), weight @ tau / n
    noise = np.clip((1 - new[:, -1].sum()) * n / (n + 8), 0.1 / n, 0.5)
    new[:, -1] *= (1 - noise) / new[:, -1].sum()
    return new


def criterion(columns, rows, model):
    (p, n), (_, _, weight, background) = columns.shape, rows
    _, variance, posterior, total = expect(columns, rows, model)
    value = -2 * weight @ np.log(total) - 16 * np.log((posterior @ weight).sum() / n)
    for j, (w, v) in enumerate(zip(posterior * weight, variance, strict=True), 1):
        tightness = np.average(1 / v, weights=w) / (26 * np.average(background, weights=w)) ** 2
        value += p * np.log(w.sum()) + p * max(w.max(), 1) * np.log(max(tightness, 1))
        value += 2 * (p + 1) * (p + 2) / max(w.sum() - p, 1) + 2 * np.log(n / j)
    return value
