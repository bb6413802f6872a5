"""GAMuT with its default settings. It runs in an environment of its own.

python gamut_mosaic.py build SOUNDS CORPUS.gamut
python gamut_mosaic.py mosaic CORPUS.gamut TARGET OUT.wav
"""

import sys
from importlib import import_module


def main(action: str, *paths: str) -> None:
    features = import_module("gamut.features")
    if action == "build":
        features.Corpus(source=paths[0]).write(paths[1])
    else:
        corpus = features.Corpus().read(paths[0])
        features.Mosaic(target=paths[1], corpus=corpus).to_audio(sr=44100).write(paths[2])


if __name__ == "__main__":
    main(*sys.argv[1:])
