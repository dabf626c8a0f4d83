"""The transportation problem between weighted points, solved by successive shortest paths.

This is the dual of the weighted Fermat-Weber problem (see `flow.py`). Each augmenting path is found
by Dijkstra's algorithm on reduced costs, with potentials `tops` for the rows and `bottoms` for the
columns.
"""

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.runtime import track

# Weights are scaled to integers that sum to about this, so that flows cancel exactly.
_UNITS = 2**52


def transport(gains: Floats, weights: Floats) -> tuple[Ints, Ints, Floats]:
    """Maximise sum f[i, k] gains[i, k], where row i and column i of f each sum to weights[i].

    The gains must be integers. Return the rows, columns and values of the non-zero entries of f.
    """
    n, unit = len(weights), weights.sum() / _UNITS
    supply = np.maximum(np.rint(weights / unit), 1).astype(np.int64)
    demand = supply.copy()
    tops = gains.max(axis=1)
    bottoms = np.zeros(n)
    flows: list[dict[int, int]] = [{} for _ in range(n)]  # into each column, by row
    for source in track(np.argsort(-supply).tolist(), "Balancing weights", n):
        while supply[source]:
            # Find the nearest column with unmet demand. From a column whose demand is met, the
            # search continues through the rows that supply it.
            distance, done = np.full(n, np.inf), np.zeros(n, bool)
            from_row, reached = np.zeros(n, np.intp), {source: (0.0, -1)}
            rows, far = [source], 0.0
            while True:
                for row in rows:
                    offer = far + tops[row] - bottoms - gains[row]
                    nearer = offer < distance
                    distance[nearer], from_row[nearer] = offer[nearer], row
                far = distance.min(where=~done, initial=np.inf)
                ties = np.flatnonzero(~done & (distance == far))
                column = int(ties[demand[ties].argmax()])
                if demand[column]:
                    break
                done[column] = True
                rows = [row for row in flows[column] if row not in reached]
                reached |= dict.fromkeys(rows, (far, column))
            bottoms[done] -= far - distance[done]
            for row, (near, _) in reached.items():
                tops[row] -= far - near
            # Each row on the path sends more to the column entered, and less to the one left.
            path = []
            into = column
            while into >= 0:
                row = int(from_row[into])
                path.append((row, into, into := reached[row][1]))
            falling = (flows[left][row] for row, _, left in path[:-1])
            amount = min(int(supply[source]), int(demand[column]), *falling)
            for row, entered, left in path:
                flows[entered][row] = flows[entered].get(row, 0) + amount
                if left >= 0:
                    flows[left][row] -= amount
                    if not flows[left][row]:
                        del flows[left][row]
            supply[source] -= amount
            demand[column] -= amount
    arcs = np.array([(i, k, flow) for k in range(n) for i, flow in flows[k].items()])
    return arcs[:, 0], arcs[:, 1], arcs[:, 2] * unit
