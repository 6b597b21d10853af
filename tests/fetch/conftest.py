"""A mirror on loopback, and a fetch that can reach nothing else."""

import socket
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

import cwgeo
from cwgeo.fetch.web import Web
from fetch_services import Mirror


@pytest.fixture
def mirror():
    with Mirror() as server:
        yield server


@pytest.fixture
def pauses(monkeypatch):
    """The pauses between attempts, which are noted and not waited for."""
    pauses = []
    monkeypatch.setattr(
        "cwgeo.fetch.web.time", SimpleNamespace(sleep=pauses.append, monotonic=time.monotonic, time=time.time)
    )
    return pauses


@pytest.fixture
def web(mirror, pauses, tmp_path):
    with closing(Web(tmp_path / "cache", mirror=mirror.url)) as web:
        yield web


@pytest.fixture
def fetch(mirror, pauses, tmp_path, monkeypatch):
    """Fetches into `tmp_path/out`. Looking up any host but the mirror fails the test."""
    resolve = socket.getaddrinfo

    def only_the_mirror(host, port, *rest, **options):
        assert (host, port) == mirror.server_address
        return resolve(host, port, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_the_mirror)
    monkeypatch.setenv("CWGEO_CACHE", str(tmp_path / "cache"))

    def fetch(**options):
        region = {} if {"county", "bbox", "place"} & set(options) else {"county": "01097"}
        return cwgeo.fetch_study(tmp_path / "out", **{"mirror": mirror.url, **region, **options})

    return fetch
