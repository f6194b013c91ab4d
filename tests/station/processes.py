"""Waiting on other processes, with patience enough for a busy machine."""

import time

import psutil

PATIENCE_S = 120.0


def wait_for(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.05)
    return found


def assert_gone(processes):
    wait_for(lambda: not any(map(_is_alive, processes)))


def _is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
