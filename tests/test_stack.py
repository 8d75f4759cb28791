import resource

import pytest

from tests.stack import on_roomy_stack


def test_arguments_result_and_errors_pass_through():
    assert on_roomy_stack(dict, [("a", 1)], function=2) == {"a": 1, "function": 2}
    with pytest.raises(ZeroDivisionError):
        on_roomy_stack(divmod, 1, 0)


def test_going_deep_again_and_again_maps_no_new_memory():
    def descend(depth):
        return depth and descend(depth - 1)

    def page_faults():
        before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
        for _ in range(2000):
            descend(500)
        return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

    assert on_roomy_stack(page_faults) < 2000
