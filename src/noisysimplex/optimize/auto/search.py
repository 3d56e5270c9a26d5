"""Sample a region, fit a polynomial to the stored outputs, move and reshape the region."""

from functools import cache
from itertools import combinations_with_replacement
from math import comb, factorial, prod, sqrt, ceil
from collections import Counter
import numpy as np
from scipy.linalg import lapack
from noisysimplex.optimize.search import Status

P = dict(
    r0=0.5,
    reach=1.5,
    grow=1.4,
    shrink=0.5,
    exc=1.25,
    F=3.0,
    frac=0.15,
    lr=0.5,
    spread=0.4,
    maxp=130,
    k0=1.5,
    travel=1.5,
    fail=0.6,
    axis=1,
    rad5=1,
    hub=2.0,
    base=1.0,
    cap=4.0,
    tgrow=1.5,
    debug=0,
    maxk=5,
    cen=0.1,
    damp=1.0,
    sig=3.0,
    near=1.5,
    it=4,
    flat=2.0,
    ffl=0.1,
)


class Basis:
    def __init__(s, d, K, full):
        s.d, s.K = d, K
        terms = [()]
        for k in range(1, K + 1):
            terms += [
                t for t in combinations_with_replacement(range(d), k) if full or len(set(t)) == 1
            ]
        idx = {t: i for i, t in enumerate(terms)}
        s.m = len(terms)
        deg = np.array([len(t) for t in terms])
        s.levels = []
        for k in range(1, K + 1):
            at = np.flatnonzero(deg == k)
            s.levels.append(
                (
                    slice(at[0], at[-1] + 1),
                    np.array([idx[terms[i][:-1]] for i in at]),
                    np.array([terms[i][-1] for i in at]),
                )
            )
        w = [factorial(len(t)) / prod(map(factorial, Counter(t).values())) for t in terms]
        low = [i for i, t in enumerate(terms) if len(t) < K]
        s.low = len(low)
        s.up = np.array(
            [[idx.get(tuple(sorted(terms[i] + (j,))), 0) for i in low] for j in range(d)]
        )
        s.mult = np.array(
            [
                [(terms[i].count(j) + 1) * (tuple(sorted(terms[i] + (j,))) in idx) for i in low]
                for j in range(d)
            ],
            float,
        )
        s.low2 = int((deg < K - 1).sum())
        names = [f"p{k}" for k in deg] + ["r2"]
        s.extra = []
        if K < 3:
            s.extra += ["r3"] + ["a3"] * (P["axis"] > 0)
        if K < 4:
            s.extra += ["r4"] + ["a4"] * (P["axis"] > 0)
        if K < 5 and P["rad5"]:
            s.extra += ["r5"]
        for e in s.extra:
            names += [e] * (1 if e == "r4" else d)
        s.names = list(dict.fromkeys(names))
        s.group = np.array([s.names.index(n) for n in names])
        s.size = np.bincount(s.group)
        s.p = len(names)
        s.w = np.r_[w, np.ones(s.p - s.m)]
        s.test = s.names.index("p5" if K >= 5 else "r5" if P["rad5"] else "r3" if K < 3 else "p3")
        s.r2 = s.names.index("r2")

    def mono(s, Z, out=None):
        F = np.empty((s.m, *Z.shape[1:])) if out is None else out
        F[0] = 1
        for sl, par, var in s.levels:
            F[sl] = F[par] * Z[var]
        return F

    def features(s, Z, U):
        F = np.empty((s.p, Z.shape[1]))
        s.mono(Z, F)
        r = (Z * Z).sum(0)
        F[s.m] = r
        at = s.m + 1
        for e in s.extra:
            v = (
                Z * r
                if e == "r3"
                else U * U * U
                if e == "a3"
                else (r * r)[None]
                if e == "r4"
                else (U * U) ** 2
                if e == "a4"
                else Z * (r * r)
            )
            F[at : at + len(v)] = v
            at += len(v)
        return F


@cache
def basis(d, K, full, key):
    return Basis(d, K, full)


class Fit:
    def __init__(s, B, Z, U, y, w, noise):
        s.B = B
        d = B.d
        F = B.features(Z, U)
        sw = np.sqrt(w)
        F *= sw
        s.off = w @ y / w.sum()
        t = (y - s.off) * sw
        s.scale = sqrt(t @ t / len(t)) or 1.0
        t /= s.scale
        G = F @ F.T
        diag = G.diagonal().copy()
        n = len(y)
        energy = np.bincount(B.group, diag * B.w) + 1e-300
        tau = n / energy
        tau[0] *= 1e4
        v = 0.01
        floor = P["ffl"] * B.size / energy
        b = F @ t
        neff = n
        for it in range(P["it"]):
            lam = v / (tau[B.group] * B.w) + 1e-13 * diag
            M = G.copy()
            M.flat[:: B.p + 1] += lam
            L, info = lapack.dpotrf(M, lower=1, overwrite_a=1)
            Li, info = lapack.dtrtri(L, lower=1, overwrite_c=1)
            c = (Li @ b) @ Li
            var = np.einsum("ij,ij->j", Li, Li)
            gam = np.bincount(B.group, 1 - lam * var)
            r = t - c @ F
            dof = max(n - gam.sum(), 0.5)
            if it == 1 and dof > 10:
                lim = (
                    P["hub"]
                    * 1.25
                    * np.abs(r).sum()
                    / sqrt(n * dof)
                    * max(1, (n / 30 / B.p)) ** 0.25
                )
                cl = np.clip(r, -lim, lim)
                t2 = t - r + cl
                b = F @ t2
            v = max(r @ r / dof, 1e-24)
            if it == P["it"] - 1:
                break
            t0 = tau[0]
            tau = np.maximum(np.bincount(B.group, c * c / B.w) / np.maximum(gam, 1e-9), floor * v)
            tau[0] = t0
            tau[B.r2] = max(tau[B.r2], t0 * 1e-4)
            tau[1] = max(tau[1], c[B.m] ** 2 / d)
        s.c = c * s.scale
        s.v = v * s.scale**2
        s.dof = dof
        s.Li = Li
        s.mad = np.abs(r).sum() / sqrt(n * dof) * s.scale
        s.F = 1 / max(1 - gam[B.test] / B.size[B.test], 1e-6)
        s.gam = gam
        s.gse = sqrt(s.v * var[1 : d + 1].mean())
        tt = t @ t
        s.signal = (tt - r @ r - (gam.sum() - 1) * v) / v / sqrt(2 * max(gam.sum() - 1, d))
        s.D1 = s.c[B.up] * B.mult
        s.D1[:, 1 : d + 1] += 2 * s.c[B.m] * np.eye(d)
        s.D2 = s.D1[:, B.up[:, : B.low2]] * B.mult[:, : B.low2]
        # radial profile
        s.G = G

    def at(s, z):
        f = s.B.mono(z)
        return f @ s.c[: s.B.m] + s.c[s.B.m] * (z @ z), s.D1 @ f[: s.B.low], s.D2 @ f[: s.B.low2]


def ball(g, H, R, damp):
    e, V = np.linalg.eigh(H)
    q = g @ V
    e = e + max(0, -e[0])
    e = np.maximum(e, max(damp, 1e-14 * e[-1], 1e-9 * sqrt(q @ q) / R, 1e-300))
    lam = 0.0
    for _ in range(12):
        p = q / (e + lam)
        n = sqrt(p @ p)
        if n <= R * 1.02:
            break
        lam += (n / R - 1) * n * n / (p @ (p / (e + lam)))
    return -V @ p


class AutoSearch:
    def __init__(s, setup):
        s.setup = setup
        s.sp = sp = setup.space
        s.rng = setup.rng
        s.d = d = sp.dimension
        s.m = sp.start.copy()
        s.est = np.nan
        s.A = np.diag(sp.step * d ** P["r0"])
        s.iterations = 0
        s.spent = 0
        s.X = np.empty((0, d))
        s.y = np.empty(0)
        s.k = np.empty(0)
        K = 2
        while K < P["maxk"] and comb(d + K + 1, d) <= P["maxp"]:
            K += 1
        s.B = basis(d, K, d <= 30, (P["axis"], P["rad5"]))
        s.bounded = bool(np.isfinite([sp.lower, sp.upper]).any())
        s.ss = 0.0
        s.sdof = 0.0
        s.bx, s.by = s.m, np.inf
        s.noisy = False

    def best(s):
        if not s.noisy and np.isfinite(s.by):
            return s.bx, s.by
        return s.sp.nearest(s.m), s.est

    def dirs(s, n):
        d = s.d
        Q = (
            np.linalg.qr(s.rng.standard_normal((-(-n // d), d, d)))[0]
            .transpose(0, 2, 1)
            .reshape(-1, d)[:n]
        )
        u = (s.rng.permutation(n) + s.rng.random(n)) / n
        a = P["spread"]
        return Q * ((a + (1 - a) * u) / sqrt((1 + a + a * a) / 3))[:, None]

    def take(s, pts, reps=1):
        pts = s.sp.nearest(pts)
        out = np.array((yield pts, reps)).reshape(-1, reps).mean(1)
        s.spent += len(pts) * reps
        i = out.argmin()
        if out[i] < s.by:
            s.bx, s.by = pts[i], out[i]
        return pts, out

    def store(s, pts, out, reps=1):
        ok = np.isfinite(out)
        if not ok.any():
            return
        out = np.where(ok, out, out[ok].max())
        s.X = np.concatenate([s.X, pts])
        s.y = np.r_[s.y, out]

    def fit(s):
        B = s.B
        Z = np.linalg.inv(s.A) @ (s.X - s.m).T
        r2 = (Z * Z).sum(0) / P["k0"] ** 2
        n = min(len(r2) - 1, int(P["near"] * B.p))
        keep = np.flatnonzero(r2 <= max(2.5, min(np.partition(r2, n)[n], 1e4)))[-int(2e7 / B.p) :]
        Z = Z[:, keep]
        y = s.y[keep]
        r2 = r2[keep]
        w = 1 / (1 + r2 ** (B.K + 1 + (B.K == 2)))
        U = (s.X[keep] - s.m).T / np.sqrt((s.A * s.A).sum(1))[:, None] if "a4" in B.extra else None
        s.Z, s.yy, s.w = Z, y, w
        return Fit(B, Z, U, y, w, 0)

    def profile(s, f):
        r = np.sqrt((s.Z * s.Z).sum(0))
        w = s.w * (r < 2)
        y = s.yy - f.c[1 : s.d + 1] @ s.Z * 0
        T = np.array([np.ones_like(r), r * r, r**4])
        Ci = np.linalg.inv((T * w) @ T.T + 1e-9 * np.eye(3))
        c = Ci @ (T @ (w * (y - f.off)))
        a = np.array([[0, 1, 1], [0, 2 - 0.5 * P["flat"], 4 - 0.25 * P["flat"]]])
        a[0] = [0, 0.5, 0.25]
        return a @ c, a @ c / np.sqrt(np.einsum("ij,jk,ik->i", a, Ci, a) * f.v)

    def move(s, g, H, R, damp, x):
        z = ball(g, H, R, damp)
        if not s.bounded:
            return z
        sp = s.sp
        fixed = np.zeros(s.d, bool)
        z0 = np.zeros(s.d)
        while True:
            dx = s.A @ (z - z0)
            cur = x + s.A @ z0
            with np.errstate(divide="ignore", invalid="ignore"):
                t = np.where(dx > 0, sp.upper - cur, sp.lower - cur) / dx
            t[fixed | (dx == 0)] = np.inf
            i = t.argmin()
            if t[i] >= 1:
                return z
            z0 = z0 + max(t[i], 0) * (z - z0)
            fixed[i] = True
            if fixed.all():
                return z0
            N = np.linalg.qr(s.A[fixed].T, mode="complete")[0][:, fixed.sum() :]
            z = z0 + N @ ball(
                (g + H @ z0) @ N, N.T @ H @ N, sqrt(max(R * R - z0 @ z0, 1e-4 * R * R)), damp
            )

    def descend(s, f, R):
        z = np.zeros(s.d)
        v, g, H = f.at(z)
        damp = P["damp"] * f.gse
        if s.B.K == 2:
            z = s.move(g, H, R, damp, s.m)
            return z, f.at(z)[0] - v
        v0 = v
        r = R / 2
        for _ in range(6):
            p = s.move(g, H, r, damp, s.m + s.A @ z)
            t = z + p
            n = sqrt(t @ t)
            if n > R:
                t *= R / n
            v1, g1, H1 = f.at(t)
            pen = 0.25 * damp * (t @ t - z @ z)
            if v1 + pen < v:
                z, v, g, H = t, v1, g1, H1
                if n > R or p @ p < 1e-3 * (z @ z):
                    break
            else:
                r = sqrt(p @ p) / 3
            if r < 1e-3:
                break
        return z, v - v0

    def run(s):
        d = s.d
        N = s.setup.budget
        sp = s.sp
        B = s.B
        base = max(2 * max(ceil(P["base"] * d), 3) + 2, N // 300)
        size = base
        prev = None
        while s.spent < N:
            left = N - s.spent
            n = int(size) if left > 1.5 * size else left
            n0 = min(
                n,
                max(
                    2 if s.noisy or s.iterations < 3 or s.iterations % 4 == 0 else 1,
                    int(P["cen"] * n),
                ),
            )
            pairs = (n - n0) // 2
            if n == left:
                n0 = n - 2 * pairs
            D = s.dirs(pairs) @ s.A.T if pairs else np.empty((0, d))
            pts, out = yield from s.take(s.m + np.concatenate([np.zeros((n0, d)), D, -D]))
            s.iterations += 1
            s.store(pts, out)
            c = out[:n0]
            cm = c.mean()
            if np.isfinite(cm) and n0 > 1:
                s.ss = 0.8 * s.ss + np.abs(c - cm).sum() * sqrt((n0 - 1) / n0) * (c.max() > c.min())
                s.sdof = 0.8 * s.sdof + n0 - 1
                s.noisy |= s.ss > 0
            if not len(s.y):
                continue
            sig = s.ss / s.sdof if s.sdof else 0.0
            failed = False
            if prev is not None and cm > prev[1] + 4 * sig * sqrt(1 / n0 + 1 / prev[2]):
                failed = True
                s.m = prev[0]
            else:
                prev = (s.m, cm, n0)
            f = s.fit()
            if sig > 2 * f.mad and f.dof > 10:
                s.ss *= 2 * f.mad / sig
            R = P["reach"] * (P["fail"] if failed else 1)
            z, gain = s.descend(f, R)
            s.est = f.off + f.at(z)[0]
            step = sqrt(z @ z)
            excess = f.mad / sig / P["exc"] if sig > 0 else 1e9
            (rise, _), (trise, tflat) = s.profile(f)
            calm = min(excess**-0.5, (f.F / P["F"]) ** -0.15 * 1.0 if f.F > P["F"] else 9)
            if calm > 1:
                calm = min(calm**3, P["grow"])
            if calm > 1 and not (trise > P["sig"] and tflat > P["sig"] / 2) and not f.signal > 30:
                calm = 1.0
            if trise > 2 and tflat < -1:
                calm = min(calm, 0.85)
            sure = -gain > 2 * f.gse * sqrt(d) * step
            travel = min(P["travel"] * step, P["tgrow"]) if sure or excess > 2 else 0
            if failed:
                travel = min(travel, P["fail"])
            fac = max(calm, travel, P["shrink"])
            # shape
            H = (
                f.D2
                @ B.mono(s.Z)[: B.low2]
                @ (s.w * ((s.Z**2).sum(0) < 2))
                / max((s.w * ((s.Z**2).sum(0) < 2)).sum(), 1e-9)
                if B.K > 3
                else f.at(0 * z)[2]
            )
            _, g, _ = f.at(z)
            newm = np.clip(s.m + s.A @ z, sp.lower, sp.upper)
            if s.bounded:
                wid = np.sqrt((s.A * s.A).sum(1))
                act = np.minimum(newm - sp.lower, sp.upper - newm) < 1e-6 * wid
                gx = np.linalg.solve(s.A.T, g)
                H = H + s.A.T @ (s.A * (act * np.abs(gx) / wid)[:, None])
            e, V = np.linalg.eigh(H)
            e = np.abs(e) + 2 * f.gse + 1e-300
            l = -0.5 * P["lr"] * np.log(e)
            l -= l.mean()
            l = np.clip(l, -np.log(P["cap"]) / 2, np.log(P["cap"]) / 2)
            l -= l.mean()
            s.m = newm
            s.A = s.A @ (V * (fac * np.exp(l))) @ V.T
            wid = np.sqrt((s.A * s.A).sum(1))
            top = np.minimum(
                (sp.upper - sp.lower) * sqrt(d) / 2,
                np.maximum(30 * sp.step * sqrt(d), 2 * np.abs(s.m - sp.start)),
            )
            s.A *= np.minimum(1, top / wid)[:, None]
            if excess < 2:
                size = max(size, min(size * 1.5, P["frac"] * s.spent))
            if (wid < 1e-10 * sp.step + 1e-13 * np.abs(s.m)).all() or np.linalg.cond(
                s.A / sp.step[:, None]
            ) > 1e13:
                return Status.CONVERGED
            if np.abs((s.m - sp.start) / sp.step).max() > 1e30:
                return Status.DIVERGED
        return Status.BUDGET
