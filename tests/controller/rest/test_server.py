"""Whom the server drops at its limits, which are made small here."""

import errno
import socket
import time
from collections import Counter
from contextlib import ExitStack, suppress
from threading import Thread

import pytest
from webob import Response

from pce_app.controller.reactor import Reactor
from pce_app.controller.rest import server
from pce_app.controller.rest.application import MAX_UNDER_WAY, Application, Route
from pce_app.controller.rest.guard import Guard
from pce_app.tasks import Future
from tests.controller.rest.clients import Caller, request
from tests.labs import eventually

QUICK, WAITING, LARGE = (request("GET", path) for path in ("/quick", "/waiting", "/large"))
LARGE_BYTES = 8 * 2**20


class Listener(socket.socket):
    failures = 0

    def accept(self):
        if self.failures:
            self.failures -= 1
            raise OSError(errno.EMFILE, "Too many open files")
        return super().accept()


class Site:
    def __init__(self, stack):
        self.waiting = 0
        self.listener = stack.enter_context(Listener())
        self.listener.bind(("127.0.0.1", 0))
        self.routes = [Route(method, "/waiting", "", self._wait) for method in ("GET", "POST")]
        self._application = Application(self, Guard("127.0.0.1", None))
        self._stack, self._reactor, self._released = stack, Reactor(), Future()
        server.Server(self._reactor, self.listener, self._respond)
        thread = Thread(target=self._reactor.run)
        thread.start()
        stack.callback(thread.join)
        stack.callback(self._reactor.call_soon, self._reactor.stop)

    def dial(self, data=b""):
        caller = self._stack.enter_context(Caller(self.listener.getsockname()))
        caller.send(data)
        return caller

    def release(self):
        self._reactor.call_soon(lambda: self._released.resolve({}))

    async def _wait(self, _):
        self.waiting += 1
        return await self._released

    async def _respond(self, asked):
        if asked.path_info == "/waiting":
            return await self._application.respond(asked)
        if asked.path_info == "/costly":
            time.sleep(0.025)
            return Response(str(self._reactor.woke_s))  # which names the turn
        return Response({"/quick": b"", "/large": bytes(LARGE_BYTES)}[asked.path_info])


@pytest.fixture
def start(monkeypatch):
    def started(**limits):
        for name, value in limits.items():
            monkeypatch.setattr(server, name, value)
        return Site(stack)

    with ExitStack() as stack:
        yield started


def test_the_longest_idle_makes_room_and_dribbling_does_not_save_it(start):
    site = start(MAX_CONNECTIONS=3)
    working, dribbling, kept = site.dial(WAITING), site.dial(b"GET /"), site.dial(QUICK)
    assert kept.answer().status == 200
    dribbling.send(b"quick")
    assert site.dial(QUICK).answer().status == 200
    assert dribbling.is_closed()
    site.release()
    assert (working.answer().status, kept.ask(QUICK).status) == (200, 200)


def test_when_all_are_being_served_a_new_client_waits_its_turn(start):
    site = start(MAX_CONNECTIONS=2)
    callers = [site.dial(WAITING) for _ in range(6)]
    eventually(lambda: site.waiting == 2)
    site.release()
    assert [caller.answer().status for caller in callers] == [200] * 6


def test_a_client_that_is_never_idle_gives_way_to_one_that_waits(start):
    site = start(MAX_CONNECTIONS=1, _LEAST_IDLE_S=1000)
    with site.dial() as busy:
        waiting = site.dial(QUICK)
        eventually(lambda: busy.ask(QUICK).headers["Connection"] == "close")
    assert waiting.answer().status == 200


def test_costly_requests_leave_turns_for_the_reactors_other_work(start):
    site = start()
    callers = [site.dial(request("GET", "/costly")) for _ in range(12)]
    turns = Counter(caller.answer().body for caller in callers)
    assert max(turns.values()) <= 2


def test_too_many_requests_under_way_get_503_except_for_get(start):
    site, post = start(), request("POST", "/waiting")
    callers = [site.dial(post) for _ in range(MAX_UNDER_WAY)]
    eventually(lambda: site.waiting == MAX_UNDER_WAY)
    assert site.dial(post).answer().status == 503
    callers.append(site.dial(WAITING))
    eventually(lambda: site.waiting > MAX_UNDER_WAY)
    site.release()
    assert {caller.answer().status for caller in callers} == {200}


def test_bodies_and_unsent_answers_share_one_bound(start):
    site = start(MAX_HELD_BYTES=LARGE_BYTES // 2)
    idle = site.dial()
    sender = site.dial(request("POST", "/quick", body=b"12345")[:-1])
    assert site.dial(QUICK).answer().status == 200
    deaf = site.dial(LARGE)
    assert sender.is_closed()
    assert len(site.dial(LARGE).answer().body) == LARGE_BYTES
    with suppress(ConnectionResetError):
        assert len(deaf.answer().body) < LARGE_BYTES
    assert idle.ask(QUICK).status == 200


def test_an_idle_connection_times_out_but_not_one_that_waits_for_us(start):
    site = start(IDLE_TIMEOUT_S=0.5)
    working, idle = site.dial(WAITING), site.dial(b"GET")
    assert idle.is_closed()
    site.release()
    assert working.answer().status == 200


def test_clients_are_served_again_after_descriptors_ran_out(start):
    site = start()
    site.listener.failures = 3
    assert site.dial(QUICK).answer().status == 200
    assert site.listener.failures == 0


@pytest.mark.logs_exceptions
def test_a_fault_of_ours_fails_only_its_request(start):
    site = start()
    assert site.dial(request("GET", "/unknown")).answer().value["status"] == 500
    assert site.dial(QUICK).answer().status == 200
