import pytest


@pytest.fixture
def engine(library):
    """Makes mono engines on the shared library, and closes them."""
    made = []

    def make(**options):
        made.append(library.live(**{"channels": 1, **options}))
        return made[-1]

    yield make
    for live in made:
        live.close()
