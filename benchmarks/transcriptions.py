"""The papers' algorithms, step by step as printed, with their misprints mended.

They are the yardstick for the solvers' speed and objectives, and are written for plainness. What
does not change between iterations is computed once. X is (rows, features), Y is one-hot. Each
returns its final objective. The papers give no stopping rules: these stop when the objective
changes by less than TOL, relatively.
"""

import numpy as np

TOL = 1e-6


def settled(values):
    return len(values) > 1 and abs(values[-2] - values[-1]) <= TOL * abs(values[-1])


def onto_simplex(M):
    """Each row's Euclidean projection, by Newton's method (GFIL, algorithm 2)."""
    G = M - M.mean(axis=-1, keepdims=True) + 1 / M.shape[-1]
    level = np.zeros((*M.shape[:-1], 1))
    for _ in range(100):
        excess = np.maximum(G - level, 0).sum(axis=-1, keepdims=True) - 1
        if np.abs(excess).max() < 1e-12:
            break
        level += excess / (level < G).sum(axis=-1, keepdims=True)
    return np.maximum(G - level, 0)


def neighbours(X, k):
    squares = np.sum(X**2, axis=1)
    distances = squares[:, None] + squares - 2 * X @ X.T
    np.fill_diagonal(distances, np.inf)
    return np.argsort(distances, axis=1)[:, :k]


def laplacian(S):
    return np.diag(S.sum(axis=1)) - S


def knn_laplacian(X, k):
    S = np.zeros((len(X), len(X)))
    np.put_along_axis(S, neighbours(X, k), 1.0, axis=1)
    return laplacian(np.maximum(S, S.T))


def gfil(X, Y, alpha, beta, max_iter=100):
    """Algorithms 1 and 3, with the factor 2 that eq. 13 drops."""
    n, d = X.shape
    graph = X.T @ laplacian(Y @ Y.T) @ X
    P = X.T @ X + beta * graph
    theta, W = np.full(d, 1 / d), np.linalg.solve(X.T @ X + 0.1 * np.eye(d), X.T @ Y)
    values = []
    while len(values) < max_iter and not settled(values):
        b = (Y - X * theta @ W).sum(axis=0) / n
        R = X.T @ (Y - b)
        W = np.linalg.solve(theta[:, None] * P * theta + alpha * np.eye(d), theta[:, None] * R)
        A, c = P * (W @ W.T), 2 * np.sum(W * R, axis=1)
        theta, multiplier, mu = np.full(d, 1 / d), np.zeros(d), np.trace(A) / d
        for _ in range(1000):
            v = theta + (c - A @ theta + multiplier) / mu
            theta = onto_simplex(v - (multiplier + A @ v) / mu)
            multiplier, mu = multiplier + mu * (theta - v), 1.02 * mu
            if np.abs(theta - v).max() < 1e-8:
                break
        V = theta[:, None] * W
        values.append(
            np.sum((X @ V + b - Y) ** 2) + alpha * np.sum(W**2) + beta * np.sum(V * (graph @ V))
        )
    return values[-1]


def jcsfe(X, Y, X_unlabeled, alpha, beta, gamma, k, max_iter=1000):
    """Algorithm 1, with the factor 2 that the printed gradient omits."""
    X = np.vstack([X, X_unlabeled])
    X, labelled, c = X - X.mean(axis=0), len(Y), Y.shape[1]
    Y = np.vstack([Y, np.full((len(X_unlabeled), c), 1 / c)])
    gram, graph = X.T @ X, gamma * X.T @ knn_laplacian(X, k) @ X
    fixed = np.linalg.norm(gram, 2) ** 2 + np.linalg.norm(graph, 2) ** 2
    W = before = np.linalg.solve(gram + 0.1 * np.eye(len(gram)), X.T @ Y)
    b = b_before = 1.0
    values = []
    while len(values) < max_iter and not settled(values):
        A = 1 / (2 * np.linalg.norm(W, axis=1, keepdims=True) + 1e-8)
        lipschitz = 2 * np.sqrt(3 * (fixed + (beta * A.max()) ** 2))
        V = W + (b_before - 1) / b * (W - before)
        G = V - 2 * (gram @ V - X.T @ Y + graph @ V + beta * A * V) / lipschitz
        W, before = np.sign(G) * np.maximum(np.abs(G) - alpha / lipschitz, 0), W
        b, b_before = (1 + np.sqrt(4 * b**2 + 1)) / 2, b
        Y[labelled:] = onto_simplex(X[labelled:] @ W)
        penalties = alpha * np.abs(W).sum() + beta * np.linalg.norm(W, axis=1).sum()
        values.append(np.sum((X @ W - Y) ** 2) + penalties + np.sum(W * (graph @ W)))
    return values[-1]


def grslr(X, Y, groups, graph_weight, mu, k, max_iter=1000):
    """The inexact ALM of section 2.3, with λL for the "λY" of eq. 11."""
    d = X.shape[1]
    graph = graph_weight * X.T @ knn_laplacian(X, k) @ X
    P, cross = X.T @ X + graph, X.T @ Y
    B, T, kappa = np.zeros_like(cross), np.zeros_like(cross), 0.1
    members = [np.flatnonzero(groups == g) for g in np.unique(groups)]
    for _ in range(max_iter):
        system = 2 * P / kappa + (1 + 2 * mu / kappa) * np.eye(d)
        C = np.linalg.solve(system, (2 * cross - T) / kappa + B)
        for rows in members:
            V = C[rows] + T[rows] / kappa
            B[rows] = max(0, 1 - mu / kappa / (np.linalg.norm(V) + 1e-300)) * V
        T, kappa = T + kappa * (C - B), min(1.1 * kappa, 1e10)
        if np.abs(C - B).max() <= 1e-8:
            break
    penalty = mu * sum(np.linalg.norm(B[rows]) + np.sum(B[rows] ** 2) for rows in members)
    return np.sum((X @ B - Y) ** 2) + np.sum(B * (graph @ B)) + penalty


def grmor(X, Y, redundancy, max_iter=100):
    """Algorithms 1, 3 and 4, with 1/μ for the "1/n" of algorithm 3.

    As printed, each inner step inverts E = 2Q + μI + μ11ᵀ, and at the paper's size five iterations
    take over ten minutes. One eigendecomposition of Q gives the same iterates far sooner.
    """
    (n, d), c = X.shape, Y.shape[1]
    H = np.eye(n) - 1 / n
    F, T = H @ X, H @ Y
    gram, cross = F.T @ F, F.T @ T
    A = gram**2 / np.outer(np.diag(gram), np.diag(gram))
    theta, W = np.full(d, 1 / d), np.linalg.qr(np.random.default_rng(0).normal(size=(d, c)))[0]
    values = []
    while len(values) < max_iter and not settled(values):
        Z, M = F * theta, theta[:, None] * cross
        shift = 1.01 * np.linalg.norm(Z, 2) ** 2
        for _ in range(100):
            U, _, Vt = np.linalg.svd(2 * (shift * W - Z.T @ (Z @ W)) + 2 * M, full_matrices=False)
            W, before = U @ Vt, W
            if np.abs(W - before).max() < 1e-6:
                break
        Q, s = gram * (W @ W.T) + redundancy * A, 2 * np.sum(cross * W, axis=1)
        v, delta1, delta2, mu = np.full(d, 1 / d), np.zeros(d), 0.0, 1.0
        spectrum, basis = np.linalg.eigh(2 * Q)
        for _ in range(200):
            sides = np.column_stack([mu * v + mu - delta2 - delta1 + s, np.ones(d)])
            f, ones = (basis @ (basis.T @ sides / (spectrum + mu)[:, None])).T
            theta = f - ones * mu * f.sum() / (1 + mu * ones.sum())
            v = np.maximum(theta + delta1 / mu, 0)
            delta1, delta2 = delta1 + mu * (theta - v), delta2 + mu * (theta.sum() - 1)
            mu *= 1.2
            if np.abs(theta - v).max() < 1e-6:
                break
        theta = v / v.sum()
        values.append(np.sum((F * theta @ W - T) ** 2) + redundancy * theta @ A @ theta)
    return values[-1]


def udfs(X, n_clusters, k, ridge, rho, max_iter=1000):
    """The iteration of Yang et al. (2011)."""
    M = np.zeros((X.shape[1],) * 2)
    for i, near in enumerate(neighbours(X, k)):
        local = X[[i, *near]] - X[[i, *near]].mean(axis=0)
        M += local.T @ np.linalg.solve(local @ local.T + ridge * np.eye(k + 1), local)
    D, values = np.ones(len(M)), []
    while len(values) < max_iter and not settled(values):
        W = np.linalg.eigh(M + rho * np.diag(D))[1][:, :n_clusters]
        D = 1 / (2 * np.linalg.norm(W, axis=1) + 1e-9)
        values.append(np.trace(W.T @ M @ W) + rho * np.linalg.norm(W, axis=1).sum())
    return values[-1]
