# cython: cdivision=True
# Giving each node of a rooted tree an age, as its height.

from libc.math cimport INFINITY

from tropcli.prepare._nodes cimport Node, average_heights


cdef inline bint is_clock(Node *nodes, int size, double tolerance) noexcept nogil:
    """Whether all tips are equally deep. Sets each node's depth."""
    cdef double low = INFINITY, high = 0
    cdef int v
    nodes[0].depth = 0
    for v in range(1, size):
        nodes[v].depth = nodes[nodes[v].parent].depth + nodes[v].length
        if nodes[v].taxon >= 0:
            low, high = min(low, nodes[v].depth), max(high, nodes[v].depth)
    return high - low <= tolerance * high


cdef inline void date_by_rates(Node *nodes, int size) noexcept nogil:
    """A node has h / (h + b) of its parent's age: h is its mean height, and b its branch."""
    cdef double above, mean
    cdef int v
    average_heights(nodes, size)
    for v in range(1, size):
        above, mean = nodes[nodes[v].parent].height, nodes[v].height
        if mean > 0 and nodes[v].length > 0:
            nodes[v].height = min(above, mean * (above / (mean + nodes[v].length)))
        elif mean > 0:
            nodes[v].height = above


cdef inline void date_by_extension(Node *nodes, int size) noexcept nogil:
    """Lengthen every tip to the deepest one, using the depths that `is_clock` left."""
    cdef double deepest = 0
    cdef int v
    for v in range(size):
        deepest = max(deepest, nodes[v].depth)
    for v in range(size):
        nodes[v].height = deepest - nodes[v].depth
