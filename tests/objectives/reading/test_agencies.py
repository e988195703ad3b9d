import numpy as np
import pytest

from objectives import read_series

NAN = np.nan
KOREA = {"where": {"Country/Region": "Korea, South"}}
PARIS = {"where": {"dep": 75, "sexe": 0}}
CASES = {"sheet": "Antal per dag region"}
DEATHS = {"sheet": "Antal avlidna per dag"}

# fmt: off
FILES = [
    ("it_dpc_andamento_nazionale.csv", "data", "nuovi_positivi", {}, (1781, 0, 221, 390, 26661679)),
    ("jhu_confirmed_global.csv", None, None, KOREA, (210, 0, 1, 16058, 1971844)),
    ("de_rki_nowcasting.csv", "Datum", "Schätzer_Neuerkrankungen", {},
     (360, 0, 304, 9220, 2411556)),
    ("de_rki_nowcasting.csv", "Datum", "Schätzer_7_Tage_R_Wert", {}, (360, 5, NAN, NAN, 379.62)),
    ("fr_spf_covid_hospit.csv", "jour", "hosp", PARIS, (64, 0, 359, 1355, 140969)),
    ("jp_nagano_test_count_sjis.csv", "実施_年月日", "陽性_人数", {}, (65, 0, 0, 5, 52)),
    ("us_cdc_ilinet.csv", ("YEAR", "WEEK"), "ILITOTAL", {}, (238, 0, 16466, 56095, 13804328)),
    ("se_fhm_covid19.xlsx", "Statistikdatum", "Totalt_antal_fall", CASES, (104, 0, 1, 86, 30143)),
    ("se_fhm_covid19.xlsx", "Datum_avliden", "Antal_avlidna", DEATHS, (68, 0, 1, 0, 3664)),
]
# fmt: on


@pytest.mark.parametrize(("file", "time", "column", "options", "expected"), FILES)
def test_agency_file(public_data, file, time, column, options, expected):
    series = read_series(public_data / "agencies" / file, time, column, **options)
    values = series.values
    found = (len(values), np.isnan(values).sum(), values[0], values[-1], np.nansum(values))
    assert found == pytest.approx(expected, rel=1e-12, nan_ok=True)
    assert (series.time[1:] > series.time[:-1]).all()


def test_nist_files_keep_their_order(public_data):
    paths = sorted((public_data / "nist").glob("*.dat"))
    assert len(paths) == 27
    for path in paths:
        expected = np.loadtxt(path, skiprows=60)[:, 0]
        assert read_series(path, time=False, column="y").values.tolist() == expected.tolist(), path
