import os
import select
import threading

from monitor.outputs.link import OutputLink
from monitor.outputs.messages import Dispatch, Setup, SwitchState
from monitor.outputs.output import shared_clock
from monitor.protocol.orders import Order, RuleId
from tests.support.lasers import Board, laser, output_process
from tests.support.live import PATIENCE_S, until


def test_an_off_is_reported_even_if_the_process_is_killed_as_it_arrives():
    board = Board()
    rule = RuleId("mouse", "laser")
    reports = []
    ended = threading.Semaphore(0)
    link = OutputLink(reports.append, lambda: (link.open(), ended.release()))
    link.add(Setup(*laser(board)["trigger"], SwitchState(rule), None))
    link.open()
    threading.Thread(target=link.listen, daemon=True).start()
    try:
        for _ in range(10):
            process = until(lambda: output_process(os.getpid()))
            link.send(Dispatch(Order(rule, False, 0.0), shared_clock(), to_device=True))
            select.select([board._master], [], [], PATIENCE_S)
            process.kill()
            assert ended.acquire(timeout=PATIENCE_S)
            board.heard()
    finally:
        link.close(PATIENCE_S)
    assert [report.entry["details"]["action"] for report in reports].count("off") >= len(board.heard()) >= 10
