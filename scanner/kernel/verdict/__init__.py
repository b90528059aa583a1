"""Run each cell until there is evidence for its fate.

Each kind of evidence reads the cell, keeps its own notes, and leaves a finding in `fate`. Only `moves`
sets a cell's levels or time, and only `agenda` says when it is seen again.
"""
