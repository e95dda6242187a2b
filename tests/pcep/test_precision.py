from hypothesis import given
from hypothesis import strategies as st

from pce_app.pcep.codes import MessageType, MetricType
from pce_app.pcep.layout import single
from pce_app.pcep.messages import Message, decode
from pce_app.pcep.objects import Metric
from pce_app.pcep.precision import Precise, exactly, restored


@given(st.integers(0, 2**53))
def test_a_whole_cost_arrives_exactly_beside_a_standard_metric(cost):
    metric = Metric(MetricType.TE, cost)
    (arrived,) = decode(Message(MessageType.PCREP, exactly(metric)).encode())
    assert arrived.objects[0] == Metric(MetricType.TE, single(cost))
    assert restored(arrived.objects) == (metric,)
    assert not any(item.mandatory for item in arrived.objects)


def test_a_number_that_fits_needs_no_second_object():
    assert exactly(Metric(MetricType.TE, 2**24)) == (Metric(MetricType.TE, 2**24),)


def test_exact_numbers_that_belie_the_standard_ones_are_not_believed():
    metric = Metric(MetricType.TE, 2**28)
    for numbers in ((5.0,), (), (2.0**28, 1.0), (float("nan"),)):
        assert restored((metric, Precise(numbers))) == (metric,)
