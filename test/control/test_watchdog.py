import pytest

from complt_ros.control import watchdog
from complt_ros.errors import ErrorCode, MissionError


def test_a_long_outage_is_blamed_on_its_main_cause_and_a_break_starts_it_afresh():
    blind, lost = (MissionError(code, "") for code in (ErrorCode.NO_IMAGE, ErrorCode.NO_POSE))
    now = [0]
    outage = watchdog.Outage(3.5, lambda: now[0])

    def update(*faults):
        for second, fault in enumerate(faults):
            now[0] = second
            outage.update(fault)

    update(lost, lost, lost, None, lost, lost, lost, None)
    with pytest.raises(MissionError) as raised:
        update(lost, blind, blind, blind, lost)
    assert raised.value is blind
