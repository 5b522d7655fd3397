from contextlib import contextmanager
@contextmanager
def doing(text):
    yield
