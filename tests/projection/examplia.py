from tests.conftest import ROOT

DATA = ROOT / "scenarios" / "examplia"
HOUSEHOLDS = DATA / "households.csv"
INDICATORS = DATA / "indicators.csv"
