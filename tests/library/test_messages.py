import pickle

from h2sched.base.errors import InputError
from h2sched.base.messages import mention, route_advice

MESSAGE = "'--area' is odd; give " + mention("read.area", "--area") + route_advice(" to PUT /x")


def test_a_message_reads_as_its_text():
    assert str(InputError(MESSAGE, "h.csv")) == "h.csv: '--area' is odd; give --area to PUT /x"


def test_only_the_marked_words_of_a_message_change_with_its_reader():
    assert MESSAGE.for_api() == "'--area' is odd; give read.area to PUT /x"
    assert MESSAGE.for_api().without_routes().naming(str.upper) == "'--area' is odd; give READ.AREA"


def test_an_error_keeps_its_parts_on_the_way_from_another_process():
    error = pickle.loads(pickle.dumps(InputError(MESSAGE)))

    assert error.message.parts == MESSAGE.parts
