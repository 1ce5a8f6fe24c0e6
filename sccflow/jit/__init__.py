"""What compiles and caches kernels. It knows no steel, and alone touches numba's private parts."""
