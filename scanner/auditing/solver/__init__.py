"""The compiled integrator. Only the compiler imports these modules, but for `records` and `loading`."""
