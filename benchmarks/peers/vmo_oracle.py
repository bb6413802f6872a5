"""Builds an oracle with vmo, in its own environment: VECTORS.npy THRESHOLD RESULT.npz."""

import sys
import time
from importlib import import_module

import numpy as np


def main(vectors_file: str, threshold: str, result_file: str) -> None:
    vmo = import_module("vmo")
    vectors = np.load(vectors_file).astype(np.float64)
    started = time.process_time()
    oracle = vmo.build_oracle(
        vectors, flag="a", threshold=float(threshold), dfunc="euclidean", dim=vectors.shape[1]
    )
    np.savez(
        result_file,
        cpu_s=time.process_time() - started,
        suffix=oracle.sfx[1:],
        lrs=oracle.lrs[1:],
        targets=[target for targets in oracle.trn for target in targets],
        counts=[len(targets) for targets in oracle.trn],
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
