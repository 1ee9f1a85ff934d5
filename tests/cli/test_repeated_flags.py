import argparse

import pytest

from crdipole.cli.arguments import parser
from crdipole.cli.observatories import reading_options


def test_no_flag_of_any_command_lets_a_second_value_replace_the_first():
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    flags = [a for each in commands.choices.values() for a in each._actions if a.option_strings]
    assert len(flags) > 80
    assert [a.option_strings for a in flags if type(a) is argparse._StoreAction] == []


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("simulate --amplitude 0 --amplitude 0.1", "--amplitude: it is given twice"),
        ("bin a.csv -o a.fits --output b.fits", "--output"),
        ("fit a.csv --column ra=1 --column dec=2 --column RA=3", "--column ra is given 2 times"),
    ],
)
def test_two_values_for_one_setting_are_refused(cli, words, message):
    status, _, error = cli(words)
    assert status == 2
    assert message in error


def test_the_same_value_may_be_repeated_and_pairs_add_up():
    words = "fit a.csv --lmax 3 --lmax 3 --unit ra=rad --unit dec=rad --unit ra=rad"
    arguments = parser().parse_args(words.split())
    assert (arguments.lmax, reading_options(arguments)[0].units) == (3, {"ra": "rad", "dec": "rad"})
