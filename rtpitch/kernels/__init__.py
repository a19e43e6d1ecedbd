"""Compiled building blocks: Numba's options and cache, SIMD, banded products and the FFT."""
