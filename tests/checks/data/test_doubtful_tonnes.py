import pytest

from cbadsl.language.errors import InputError
from tests.helpers import SMALL_STOCK, model_of, value_of


def model(folder, reading):
    (folder / "x.csv").write_text("year,x\n2001,11.609\n2002,19.768\n", encoding="utf-8")
    return model_of(f'{SMALL_STOCK}data {{ x = read("x.csv"{reading} }}', folder=folder)


def test_tonnes_that_could_be_thousands_are_refused_until_a_setting_settles_it(tmp_path):
    with pytest.raises(InputError, match=r'(?s)ambiguous-number.*thousands = "\."'):
        model(tmp_path, ") in t")
    assert value_of(model(tmp_path, ', thousands = ".") in t'), "x[2001]") == 11609
    assert value_of(model(tmp_path, ', decimal = ".") in t'), "x[2001]") == 11.609


def test_grams_give_only_a_warning(tmp_path):
    assert "assumed-decimal-point" in {warning.code for warning in model(tmp_path, ") in g").warnings}
