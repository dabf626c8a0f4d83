/* Operations on rows that have one integer for each vertex of a hull. */
#ifndef KERNEL
enum { CHUNK = 64 }; /* the length of every row is a multiple of this */

#define KERNEL "_rows.h"
#include "_lanes.h"
#define widest_envelope(lanes) WIDEST(envelope, lanes)
#define widest_highest(lanes) WIDEST(highest, lanes)
#else

/* Set out[v] to the maximum of rows[r][v] - offsets[r] over the first `count` rows. */
KERNEL_FN void WIDE(envelope)(int *out, const int **rows, const int *offsets, ptrdiff_t count,
                              ptrdiff_t n) {
    enum { W = sizeof(ivec) / sizeof(int), V = 4 };
    for (ptrdiff_t start = 0; start < n; start += V * W) {
        ivec top[V];
        for (int v = 0; v < V; v++) top[v] = IAT(rows[0] + start + v * W) - offsets[0];
        for (ptrdiff_t r = 1; r < count; r++)
            for (int v = 0; v < V; v++)
                top[v] = IMAX(top[v], IAT(rows[r] + start + v * W) - offsets[r]);
        for (int v = 0; v < V; v++) IAT(out + start + v * W) = top[v];
    }
}

/* Return the first v at which row[v] - offsets[v] is largest. Compilers vectorise this unaided. */
KERNEL_FN int WIDE(highest)(const int *row, const int *offsets, int n) {
    int top = row[0] - offsets[0], first = n;
    n &= -CHUNK;
    for (int v = 0; v < n; v++) top = row[v] - offsets[v] > top ? row[v] - offsets[v] : top;
    for (int v = 0; v < n; v++) {
        int found = row[v] - offsets[v] == top ? v : n;
        first = found < first ? found : first;
    }
    return first;
}
#endif
