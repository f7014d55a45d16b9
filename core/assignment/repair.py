"""Improving an assignment by local moves, with the collision costs counted in full."""

import numpy as np

from stringnet.core.assignment.problem import IDLE, Problem, Task, pairs_of


def repair(problem: Problem, tasks: list[Task]) -> list[Task]:
    """Swap targets between interceptors, or hand one to an idle defender, while that lowers the cost."""
    tasks = list(tasks)
    against = problem.collisions.against
    for _ in range(4 * problem.lone):
        pairs = pairs_of(tasks)
        if not pairs:
            break
        j, i = np.array(pairs).T
        rows = [against(*pair) for pair in pairs]
        price = problem.intercept_cost + sum(rows)  # of each pair, given all the chosen ones
        paid = price[j, i]
        mutual = np.array([row[j, i] for row in rows])
        # A row is zero for pairs that share its defender or attacker, so a swap's new pairs are not charged for the
        # old ones. Only their collision with each other is unknown, and it can only make the swap worse.
        crossed = price[j[:, None], i]
        hope = np.triu(crossed + crossed.T - paid - paid[:, None] + mutual, 1)
        best, moves = -1e-9, []
        idle = [k for k, task in enumerate(tasks) if task == IDLE]
        if idle:
            change = price[idle][:, i] - paid
            k, a = np.unravel_index(change.argmin(), change.shape)
            if change[k, a] < best:
                best, moves = change[k, a], [(j[a], idle[k])]
        for flat in np.argsort(hope, axis=None, kind="stable"):
            a, b = np.unravel_index(flat, hope.shape)
            if hope[a, b] >= best:
                break
            exact = hope[a, b] + against(int(j[a]), int(i[b]))[j[b], i[a]]
            if exact < best:
                best, moves = exact, [(j[a], j[b])]
        if not moves:
            break
        one, two = moves[0]
        tasks[one], tasks[two] = tasks[two], tasks[one]
    return tasks
