"""``python -m corpusdb`` is the ``corpusdb`` command."""

from importlib import import_module

if __name__ == "__main__":
    # The command line is a package of its own in the source tree and joins this one on install.
    import_module("corpusdb.cli.main").main()
