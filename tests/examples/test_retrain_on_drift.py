import re
import runpy
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "retrain_on_drift.py"


def test_retraining_recovers_the_accuracy_that_a_stale_model_loses(capsys):
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    stale, retrained = map(float, re.findall(r"([\d.]+)%", capsys.readouterr().out))
    # The labels' noise caps the accuracy at 1 - arctan(0.3) / pi = 90.7%.
    assert retrained > 87
    assert stale < 75
