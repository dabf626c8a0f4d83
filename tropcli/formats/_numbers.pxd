cdef bint read_number(const unsigned char[::1] text, Py_ssize_t start, Py_ssize_t stop,
                      double *value) except -1
