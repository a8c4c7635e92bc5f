"""Runs one action many times at once."""

import inspect
import threading
from concurrent.futures import ThreadPoolExecutor

from django.db import connection


def race(count, action):
    """Call `action()`, or `action(index)`, in `count` threads that each have their own connection.

    Returns what each call returned or raised. The test needs `transactional_db` or `server`.
    """
    start = threading.Barrier(count, timeout=60)
    parameters = inspect.signature(action).parameters.values()
    takes_index = any(parameter.default is parameter.empty for parameter in parameters)

    def run(index):
        try:
            connection.ensure_connection()
            start.wait()
            try:
                return action(index) if takes_index else action()
            except Exception as error:
                return error
        finally:
            connection.close()

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(run, range(count)))
