"""Exact solvers of the per-pair problem.

Halved, it is ½ Σ w_k (θ_k − f_k)² + shrink·‖θ‖₁, plus Σ_{k<l} capacity[k, l]·|θ_k − θ_l| for q = 1, or
½ Σ_{k<l} coupling[k, l]·(θ_k − θ_l)² for q = 2. Each row of `values` is one f, and each row of `precisions`
its w; a single row of precisions serves for all. A NaN in f takes that group out of the row's problem, and
its result stays zero.
"""

import numpy as np

from svgmrf.estimator.numerics.compiled import compiled

# Relative errors of a few tens and hundreds of roundings, under which a flow or a pull counts as none.
_ROUNDING = 1e-14
_SQUARED_ROUNDING = 1e-13
# Only the speed depends on this: the sweeps propose signs, and the solution is then exact.
_SWEEPS = 2


@compiled
def fuse_by_sorting(values: np.ndarray, capacity: float, shrink: float, out: np.ndarray) -> None:
    """With equal weights and w = 1 the solution keeps the order of f, which leaves an isotonic regression."""
    groups = values.shape[1]
    order = np.empty(groups, np.int64)
    sums = np.empty(groups)
    levels = np.empty(groups)
    starts = np.empty(groups + 1, np.int64)
    for row in range(len(values)):
        f = values[row]
        present = 0
        for k in range(groups):
            if not np.isnan(f[k]):
                at = present
                while at > 0 and f[order[at - 1]] > f[k]:
                    order[at] = order[at - 1]
                    at -= 1
                order[at] = k
                present += 1
        pools = 0
        for rank in range(present):
            start, total = rank, f[order[rank]]
            while True:
                # Each group above the pool pulls it up, and each one below pulls it down.
                level = total / (rank + 1 - start) + capacity * (present - 1 - rank - start)
                if pools == 0 or levels[pools - 1] < level:
                    break
                pools -= 1
                start = starts[pools]
                total += sums[pools]
            starts[pools], sums[pools], levels[pools] = start, total, level
            pools += 1
        starts[pools] = present
        for pool in range(pools):
            if abs(levels[pool]) > shrink * (1 + _ROUNDING):
                for rank in range(starts[pool], starts[pool + 1]):
                    out[row, order[rank]] = levels[pool] - np.sign(levels[pool]) * shrink


@compiled
def _cut(
    nodes: np.ndarray,
    level: np.ndarray,
    sign: float,
    x: np.ndarray,
    flow: np.ndarray,
    capacity: np.ndarray,
    tolerance: float,
    work: np.ndarray,
) -> int:
    """Move to the front the nodes whose sign·x must stay above their level, and return their number.

    x is w·f less each node's net outflow. Excess over the level is pushed along shortest paths to
    nodes under it. What a stuck excess can still reach is one side of a minimum cut; the edges
    that leave it are full and stay so, hence the flow carries over to the cuts that follow.
    """
    queue, parent = work[0], work[1]
    count = len(nodes)
    beyond = 0
    position = 0
    while position < count:
        source = nodes[position]
        if sign * x[source] - level[source] <= tolerance:
            position += 1
            continue
        for at in range(beyond, count):
            parent[nodes[at]] = -1
        parent[source] = source
        queue[0] = source
        head, tail, pushed = 0, 1, False
        while head < tail and not pushed:
            a = queue[head]
            head += 1
            for at in range(beyond, count):
                b = nodes[at]
                if parent[b] >= 0 or capacity[a, b] - sign * flow[a, b] <= tolerance:
                    continue
                parent[b] = a
                queue[tail] = b
                tail += 1
                amount = min(level[b] - sign * x[b], sign * x[source] - level[source])
                end = b
                while end != source and amount > 0:
                    amount = min(amount, capacity[parent[end], end] - sign * flow[parent[end], end])
                    end = parent[end]
                if amount > tolerance:
                    end = b
                    while end != source:
                        flow[parent[end], end] += sign * amount
                        flow[end, parent[end]] -= sign * amount
                        end = parent[end]
                    x[source] -= sign * amount
                    x[b] += sign * amount
                    pushed = True
        if not pushed:
            for at in range(beyond, count):
                if parent[nodes[at]] >= 0:
                    nodes[at], nodes[beyond] = nodes[beyond], nodes[at]
                    beyond += 1
            position = beyond
    return beyond


@compiled
def _cut_among_equals(
    nodes: np.ndarray, start: int, stop: int, level: np.ndarray, sign: float, x: np.ndarray, capacity: float
) -> int:
    """`_cut` for nodes[start:stop] where all capacities are equal. It then takes the largest excesses."""
    for at in range(start + 1, stop):
        node = nodes[at]
        while at > start and sign * (x[node] - x[nodes[at - 1]]) > level[node] - level[nodes[at - 1]]:
            nodes[at] = nodes[at - 1]
            at -= 1
        nodes[at] = node
    count, beyond, gain, best = stop - start, 0, 0.0, 0.0
    for taken in range(count):
        node = nodes[start + taken]
        gain += sign * x[node] - level[node] - capacity * (count - 1 - 2 * taken)
        if gain > best + _ROUNDING * abs(x[node]):
            beyond, best = taken + 1, gain
    for taken in range(count):
        x[nodes[start + taken]] += sign * capacity * (beyond - count if taken < beyond else beyond)
    return beyond


@compiled
def fuse_by_cuts(
    values: np.ndarray, precisions: np.ndarray, capacity: np.ndarray, shrink: float, out: np.ndarray
) -> None:
    """Cut at ±shrink to find the non-zero groups, then split those at their mean until none splits."""
    groups = values.shape[1]
    nodes = np.empty(groups, np.int64)
    x, level = np.empty(groups), np.empty(groups)
    flow = np.empty((groups, groups))
    work = np.empty((2, groups), np.int64)
    pending = np.empty((groups + 1, 2), np.int64)
    common = capacity.max()
    equal = (capacity == common).sum() >= groups * (groups - 1) and common > 0
    for row in range(len(values)):
        present, largest, own = 0, 0.0, min(row, len(precisions) - 1)
        for k in range(groups):
            x[k] = values[row, k] * precisions[own, k]
            if not np.isnan(x[k]):
                nodes[present] = k
                present += 1
                largest = max(largest, abs(x[k]))
        if largest <= shrink:
            continue
        tolerance = _ROUNDING * largest
        if not equal:
            flow[:] = 0.0
        done = 0
        for sign in (1.0, -1.0):
            level[:] = shrink
            if equal:
                found = _cut_among_equals(nodes, done, present, level, sign, x, common)
            else:
                found = _cut(nodes[done:present], level, sign, x, flow, capacity, tolerance, work)
            pending[0, 0], pending[0, 1] = done, done + found
            depth = 1 if found else 0
            done += found
            while depth:
                depth -= 1
                start, stop = pending[depth, 0], pending[depth, 1]
                total, weight, upper = 0.0, 0.0, 0
                for at in range(start, stop):
                    total += x[nodes[at]]
                    weight += precisions[own, nodes[at]]
                # The value that the set would share, before it is shrunk.
                mean = (total + sign * shrink * (weight - (stop - start))) / weight
                if stop - start > 1:
                    for at in range(start, stop):
                        w = precisions[own, nodes[at]]
                        level[nodes[at]] = w * mean + (1 - w) * sign * shrink
                    if equal:
                        upper = _cut_among_equals(nodes, start, stop, level, 1.0, x, common)
                    else:
                        upper = _cut(nodes[start:stop], level, 1.0, x, flow, capacity, tolerance, work)
                if 0 < upper < stop - start:
                    pending[depth, 1] = start + upper
                    pending[depth + 1, 0], pending[depth + 1, 1] = start + upper, stop
                    depth += 2
                elif sign * mean > shrink:
                    for at in range(start, stop):
                        out[row, nodes[at]] = mean - sign * shrink


@compiled
def _sweep(
    f: np.ndarray, theta: np.ndarray, coupling: np.ndarray, diagonal: np.ndarray, shrink: float
) -> None:
    for k in range(len(f)):
        pull = f[k]
        for other in range(len(f)):
            pull += coupling[k, other] * theta[other]
        # A NaN fails the comparison, so an absent group stays at zero.
        theta[k] = (pull - np.sign(pull) * shrink) / diagonal[k] if abs(pull) > shrink else 0.0


@compiled
def _step_on_support(
    f: np.ndarray,
    w: np.ndarray,
    theta: np.ndarray,
    coupling: np.ndarray,
    shrink: float,
    support: np.ndarray,
    links: np.ndarray,
    work: np.ndarray,
) -> bool:
    """Move to the minimum for theta's signs, or to the first sign change. True if it got there.

    The elimination carries row sums in place of the diagonal. It then never subtracts, and stays
    accurate however large the coupling is.
    """
    target, row_sum, pivot = work[0], work[1], work[2]
    size = 0
    for k in range(len(f)):
        if theta[k] != 0:
            support[size] = k
            size += 1
    for a in range(size):
        k = support[a]
        target[a] = f[k] - np.sign(theta[k]) * shrink
        row_sum[a] = w[k]
        for other in range(len(f)):
            if theta[other] == 0 and not np.isnan(f[other]):
                row_sum[a] += coupling[k, other]
        for b in range(a):
            links[a, b] = coupling[k, support[b]]
    for a in range(size - 1, -1, -1):
        pivot[a] = row_sum[a]
        for b in range(a):
            pivot[a] += links[a, b]
        for b in range(a):
            share = links[a, b] / pivot[a]
            target[b] += share * target[a]
            row_sum[b] += share * row_sum[a]
            for c in range(b):
                links[b, c] += share * links[a, c]
    step, blocked = 1.0, -1
    for a in range(size):
        for b in range(a):
            target[a] += links[a, b] * target[b]
        target[a] /= pivot[a]
        now = theta[support[a]]
        if shrink > 0 and np.sign(target[a]) != np.sign(now) and now / (now - target[a]) <= step:
            step, blocked = now / (now - target[a]), a
    for a in range(size):
        theta[support[a]] = 0.0 if a == blocked else (1 - step) * theta[support[a]] + step * target[a]
    return blocked < 0


@compiled
def _zeros_are_optimal(f: np.ndarray, theta: np.ndarray, coupling: np.ndarray, shrink: float) -> bool:
    for k in range(len(f)):
        if theta[k] == 0:
            pull, magnitude = f[k], abs(f[k])
            for other in range(len(f)):
                pull += coupling[k, other] * theta[other]
                magnitude += coupling[k, other] * abs(theta[other])
            if abs(pull) > shrink + _SQUARED_ROUNDING * magnitude:
                return False
    return True


@compiled
def fuse_by_active_set(
    values: np.ndarray, precisions: np.ndarray, coupling: np.ndarray, shrink: float, out: np.ndarray
) -> None:
    """Coordinate descent proposes signs and a linear solve finishes; each round lowers the objective.

    The functions above get w·f for their f.
    """
    groups = values.shape[1]
    f, diagonal = np.empty(groups), np.empty(groups)
    support = np.empty(groups, np.int64)
    links = np.empty((groups, groups))
    work = np.empty((3, groups))
    for row in range(len(values)):
        w, theta = precisions[min(row, len(precisions) - 1)], out[row]
        for k in range(groups):
            f[k], diagonal[k] = values[row, k] * w[k], w[k]
        if _zeros_are_optimal(f, theta, coupling, shrink):
            continue
        for other in range(groups):
            if not np.isnan(f[other]):
                for k in range(groups):
                    diagonal[k] += coupling[other, k]
        for _ in range(100 * groups):
            for _ in range(_SWEEPS):
                _sweep(f, theta, coupling, diagonal, shrink)
            while not _step_on_support(f, w, theta, coupling, shrink, support, links, work):
                pass
            if _zeros_are_optimal(f, theta, coupling, shrink):
                break
        else:
            raise ArithmeticError("The q = 2 solver did not converge.")
