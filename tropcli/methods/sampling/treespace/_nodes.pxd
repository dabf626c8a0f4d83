"""A binary tree as an array of nodes: the m leaves, and then the m - 1 internal nodes."""

from libc.math cimport INFINITY

cdef struct Node:
    double height
    int parent  # -1 at the root
    int left, right
    int size  # the number of leaves below
    int first  # the lowest-numbered of them
    int slot  # where a `Projection` keeps what it knows of this clade


cdef inline void join(Node *tree, int k) noexcept nogil:
    """Bring the size and first leaf of node k up to date with its children."""
    tree[k].size = tree[tree[k].left].size + tree[tree[k].right].size
    tree[k].first = min(tree[tree[k].left].first, tree[tree[k].right].first)


cdef inline int load(Node *tree, const int *order, const double *gaps, int m,
                     int *rising) noexcept nogil:
    """Build the tree from its compact form, and return its root.

    The internal nodes are listed in `rising`, with children before their parents.
    """
    cdef int a, below = 0, waiting = -1, done = 0  # waiting nodes lack their right child
    for a in range(m):
        below = order[a]
        tree[below] = Node(-INFINITY, -1, -1, -1, 1, below, below)
        while waiting >= 0 and (a == m - 1 or tree[waiting].height < gaps[a]):
            tree[waiting].right, tree[below].parent = below, waiting
            below, waiting = waiting, tree[waiting].parent
            join(tree, below)
            rising[done], done = below, done + 1
        if a < m - 1:
            tree[m + a] = Node(gaps[a], waiting, below, -1, 0, 0, m + a)
            tree[below].parent = waiting = m + a
    return below


cdef inline void store(const Node *tree, int k, int *order, double *gaps) noexcept nogil:
    """Write the clade of node k in the compact form."""
    cdef int before
    while tree[k].size > 1:
        before = tree[tree[k].left].size
        store(tree, tree[k].left, order, gaps)
        gaps[before - 1] = tree[k].height
        k, order, gaps = tree[k].right, order + before, gaps + before
    order[0] = k


cdef inline int other_child(const Node *tree, int k, int child) noexcept nogil:
    return tree[k].left + tree[k].right - child


cdef inline void replace(Node *tree, int old, int new) noexcept nogil:
    """Hang node `new` where node `old` hangs."""
    cdef int above = tree[old].parent
    tree[new].parent = above
    if above >= 0:
        tree[above].left, tree[above].right = other_child(tree, above, old), new


cdef inline int rejoin(Node *tree, int k) noexcept nogil:
    """Bring the ancestors of node k up to date, and return the root."""
    while tree[k].parent >= 0:
        k = tree[k].parent
        join(tree, k)
    return k


cdef inline int prune(Node *tree, int k) noexcept nogil:
    """Cut out node k together with its parent, and return its former sister."""
    cdef int sister = other_child(tree, tree[k].parent, k)
    replace(tree, tree[k].parent, sister)
    rejoin(tree, sister)
    return sister


cdef inline int graft(Node *tree, int k, int sister, double height) noexcept nogil:
    """Put a pruned node k on the branch above `sister`, at this height, and return the root."""
    cdef int joint = tree[k].parent
    replace(tree, sister, joint)
    tree[joint].left, tree[joint].right, tree[joint].height = k, sister, height
    tree[sister].parent = joint
    return rejoin(tree, k)


cdef inline int between(const Node *tree, int a, int b, int *rising) noexcept nogil:
    """List the nodes from a and from b up to where they meet, and return how many there are.

    Children come before their parents. If b is -1, the list ends at the root.
    """
    cdef int count = 0
    while a != b:
        if a < 0 or (b >= 0 and tree[b].size < tree[a].size):
            a, b = b, a
        rising[count], count, a = a, count + 1, tree[a].parent
    rising[count] = a
    return count + (a >= 0)
