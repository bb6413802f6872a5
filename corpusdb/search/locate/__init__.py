"""Finding the source and time of an excerpt, from stored frame descriptors alone.

`stacks` turns half seconds into vectors, `index` finds the like ones, `matching` lets them vote on
an offset, and `likeness` checks each proposal frame by frame.
"""
