"""From source to machine code: numba, then LLVM, then the disk cache and this process."""
