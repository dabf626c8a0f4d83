# cython: wraparound=False, cdivision=True
"""Numbers to text and back, exactly. Bounds checks stay on: this reads users' bytes.

An ultrametric holds only m - 1 distinct values, so each direction remembers its recent work.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.conversion cimport PyOS_double_to_string, PyOS_string_to_double
from cpython.mem cimport PyMem_Free
from libc.math cimport fabs, isfinite
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy, strlen

from tropcli.arrays import LARGEST_VALUE

cdef enum:
    SLOT_BITS = 11
    SLOTS = 1 << SLOT_BITS
    WIDTH = 32  # room for any double as text

cdef struct Slot:
    double value
    Py_ssize_t size
    char text[WIDTH]

cdef double LARGEST = LARGEST_VALUE
cdef double POWERS[23]
POWERS[:] = [float(10**k) for k in range(23)]


cdef inline Py_ssize_t slot_of(uint64_t key) noexcept:
    return (key * 0x9E3779B97F4A7C15ULL) >> (64 - SLOT_BITS)


cdef bint read_number(const unsigned char[::1] text, Py_ssize_t start, Py_ssize_t stop, double *value) except -1:
    """Read text[start:stop] as one finite decimal number, with a point or a comma."""
    cdef Py_ssize_t at = start, digits = 0, mark = -1, exponent
    cdef uint64_t mantissa = 0
    cdef unsigned char c
    if at < stop and text[at] in b"+-":
        at += 1
    while at < stop:
        c = text[at]
        if c'0' <= c <= c'9':
            mantissa = 10 * mantissa + (c - c'0')
            digits += 1
        elif c in b".," and mark < 0:
            mark = at
        else:
            break
        at += 1
    if digits == 0:
        return False
    if at == stop and digits <= 15:  # both operands are exact, so the quotient is rounded rightly
        value[0] = mantissa / POWERS[stop - mark - 1 if mark >= 0 else 0]
        if text[start] == c'-':
            value[0] = -value[0]
        return True
    if at < stop:
        if text[at] not in b"eE":
            return False
        exponent = at + 1 + (at + 1 < stop and text[at + 1] in b"+-")
        if exponent == stop:
            return False
        for at in range(exponent, stop):
            if not c'0' <= text[at] <= c'9':
                return False
    copy = PyBytes_FromStringAndSize(<const char *>&text[start], stop - start)
    if mark >= 0 and text[mark] == c',':
        copy = copy.replace(b",", b".")
    value[0] = PyOS_string_to_double(copy, NULL, NULL)
    return fabs(value[0]) <= LARGEST


cdef class RowReader:
    """Reads the numbers of table rows."""

    cdef Slot slots[SLOTS]

    def read(self, const unsigned char[::1] line, Py_ssize_t at, unsigned char separator, double[::1] out):
        """Fill `out` from the bare cells of line[at:]. Return whether they were exactly that."""
        cdef Py_ssize_t n = line.shape[0], k, start, size
        cdef uint64_t key
        cdef Slot *slot
        for k in range(out.shape[0]):
            start, key = at, 0
            while at < n and line[at] != separator:
                key = (key << 5 | key >> 59) ^ line[at]
                at += 1
            size = at - start
            if size <= 0:
                return False
            slot = &self.slots[slot_of(key)]
            if slot.size == size and memcmp(slot.text, &line[start], size) == 0:
                out[k] = slot.value
            elif not read_number(line, start, at, &out[k]):
                return False
            elif size <= WIDTH:
                slot.size, slot.value = size, out[k]
                memcpy(slot.text, &line[start], size)
            at += 1
        return at == n + 1


def parse_number(bytes text):
    """The number that the text is, or None."""
    cdef double value
    return value if read_number(text, 0, len(text), &value) else None


cdef class RowWriter:
    """Writes rows of numbers as the shortest text that reads back the same."""

    cdef Slot slots[SLOTS]

    def write(self, list starts, const double[:, ::1] rows, char separator):
        """One line a row: its start, then its numbers, each after a separator."""
        cdef Py_ssize_t i, k
        cdef bytes start
        cdef Slot *slot
        cdef Py_ssize_t room = sum(map(len, starts)) + rows.shape[0] * (25 * rows.shape[1] + 1)
        cdef bytearray out = bytearray(room + WIDTH)
        cdef char *first = out
        cdef char *at = first
        for i in range(rows.shape[0]):
            start = starts[i]
            memcpy(at, <char *>start, len(start))
            at += len(start)
            for k in range(rows.shape[1]):
                slot = self.format(rows[i, k])
                at[0] = separator
                memcpy(at + 1, slot.text, WIDTH)
                at += slot.size + 1
            at[0] = c'\n'
            at += 1
        return memoryview(out)[: at - first]

    cdef inline Slot *format(self, double value) except NULL:
        cdef uint64_t bits
        cdef char *text
        value += 0.0  # -0 becomes 0
        memcpy(&bits, &value, 8)
        cdef Slot *slot = &self.slots[slot_of(bits)]
        if slot.size == 0 or slot.value != value:
            slot.value, slot.size = value, 0
            if isfinite(value):
                text = PyOS_double_to_string(value, c'r', 0, 0, NULL)
                slot.size = strlen(text)
                memcpy(slot.text, text, slot.size)
                PyMem_Free(text)
        return slot
