import pytest

from pce_app import tasks
from pce_app.engine.lsps.rule_table import RuleTable
from pce_app.model.errors import Cause, Refusal
from pce_app.model.forwarding import Classifier, Output, Rule


class OneSwitch:
    def __init__(self):
        self.rules, self.refuses = {}, False

    def program(self, add, remove):
        done = tasks.Future()
        if self.refuses:
            done.fail(Refusal(Cause.SWITCH, "refused"))
        else:
            for rule in remove:
                self.rules.pop(rule.slot, None)
            self.rules |= {rule.slot: rule for rule in add}
            done.resolve(None)
        return done


def test_a_leg_whose_move_was_refused_leaves_no_rule_behind():
    switch, installed = OneSwitch(), []
    table, traffic = RuleTable(switch), Classifier("10.0.0.1", "10.0.0.2")
    old, new = (Rule("a", 1, traffic, (Output(port, 2000),), cookie=7) for port in (2, 3))
    tasks.start(table.install([old], installed)).result()
    switch.refuses = True
    with pytest.raises(Refusal):
        tasks.start(table.install([new], installed)).result()
    switch.refuses = False
    tasks.start(table.remove(installed)).result()
    assert (switch.rules, table.rules(), list(table.ingresses(*traffic[:3]))) == ({}, [], [])
