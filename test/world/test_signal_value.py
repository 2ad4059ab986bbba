import pytest

from complt_ros.world.signal_value import SignalValue, TooManyChangesError
from complt_ros.world.site import Signal

BATTERY = {"type": "sensor_msgs/msg/BatteryState", "field": "percentage", "is_on_below": True}


def heard(readings, is_latched=True, **fields):
    """`readings` are times and values."""
    signal = SignalValue(Signal("s", "s", **fields), "/s", False)
    for now, reading in readings:
        signal.read(reading, is_latched, now)
    return signal


@pytest.mark.parametrize(("period", "stale_at"), [(0.01, 2.0), (1.0, 5.0), (30.0, 150.0)])
def test_a_stream_that_stops_goes_stale(period, stale_at):
    signal = heard((-i * period, False) for i in range(200, -1, -1))
    assert not signal.fault(0.9 * stale_at) and "no value for s" in str(
        signal.fault(1.1 * stale_at)
    )
    signal.set(True, 1000.0)
    assert not signal.fault(1e6)


@pytest.mark.parametrize(
    "readings",
    [
        [(0.0, False)],
        [(float(i), i % 2) for i in range(20)],
        [(i / 100, False) for i in range(10)],
        [(0.0, False), *((600 + i / 10, False) for i in range(6))],
    ],
    ids=["once", "each change", "a burst", "a late burst"],
)
def test_a_latched_button_keeps_its_value_without_its_publisher(readings):
    signal = heard(readings)
    signal.count_publishers(0, 700.0)
    assert not signal.fault(1e6)


@pytest.mark.parametrize("fields", [{"is_latched": False}, {"on": 0.2, "off": 0.8, **BATTERY}])
def test_any_other_signal_needs_its_publisher(fields):
    signal = heard([(0.0, 1.0)], **fields)
    signal.count_publishers(1, 50.0)
    assert not signal.fault(100.0)
    signal.count_publishers(0, 100.0)
    assert "publisher is gone" in str(signal.fault(103.0))


@pytest.mark.parametrize("full", [1, 100])
@pytest.mark.parametrize("thresholds", [{"on": 0.2, "off": 0.8}, {"on": 20, "off": 80}])
def test_a_battery_is_low_at_the_same_charge_in_both_scales(full, thresholds):
    signal = heard([], **thresholds, **BATTERY)
    values = []
    for now, share in enumerate([1.02, 0.25, 0.15, 0.009, 0.5, 0.85]):
        signal.read(share * full, False, now)
        values.append(signal.value)
    assert values == [False, False, True, True, True, False]


def test_too_many_changes_are_a_fault_until_they_end():
    assert not heard((i / 45, i % 2) for i in range(450)).fault(10.0)
    signal = heard((i / 60, i % 2) for i in range(600))
    assert isinstance(signal.fault(10.0), TooManyChangesError) and not signal.fault(11.0)
