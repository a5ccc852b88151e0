"""What the joint method adds to a result: each kind's dates, the models tried and the tests."""

from dataclasses import asdict, dataclass
from typing import Any

from offline.core.tables import Table, number, probability
from offline.core.wording import short_time
from offline.dating.joint.hypotheses import JointTest
from offline.dating.joint.selection import Candidate
from offline.dating.probabilistic.results import DatingWithProbabilities


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JointDating(DatingWithProbabilities):
    """``exact`` says that the dates are proven the most likely for their numbers.

    ``tests`` holds the paper's ten problems in order, and ``models`` what the penalised
    selection compared.
    """

    coefficient_indices: tuple[int, ...]
    variance_indices: tuple[int, ...]
    log_likelihood: float
    exact: bool
    selection: str
    models: tuple[Candidate, ...]
    tests: tuple[JointTest, ...]

    def details(self) -> dict[str, Any]:
        names = ("coefficient_indices", "variance_indices", "log_likelihood", "exact", "selection")
        models = [
            {
                "coefficient_indices": self.sample.index[list(model.optimum.breaks.coefficients)],
                "variance_indices": self.sample.index[list(model.optimum.breaks.variance)],
                "log_likelihood": model.optimum.log_likelihood,
                "criterion": model.criterion,
            }
            for model in self.models
        ]
        own = {name: getattr(self, name) for name in names}
        own |= {"models": models, "tests": [asdict(test) for test in self.tests]}
        return own | super().details()

    def tables(self) -> list[Table]:
        models = [self._model_table()] if len(self.models) > 1 else []
        return [*super().tables(), *models, self._test_table()]

    def _model_table(self) -> Table:
        rows = [
            (
                *(
                    ", ".join(short_time(self.sample.label(at)) for at in dates) or "none"
                    for dates in model.optimum.breaks
                ),
                f"{model.optimum.log_likelihood:.2f}",
                f"{model.criterion:.2f}",
            )
            for model in sorted(self.models, key=lambda model: model.criterion)
        ]
        header = ("coefficients break at", "variance breaks at", "log-likelihood", "criterion")
        return Table("Models, the best first", header, rows)

    def _test_table(self) -> Table:
        rows = [
            (
                test.name,
                str(test.null),
                ("up to " if test.name.startswith("UDmax") else "") + str(test.alternative),
                number(test.statistic, 4),
                probability(test.p_value),
            )
            for test in self.tests
        ]
        title = "Tests on (coefficient, variance) breaks; statistics are per break tested"
        return Table(title, ("test", "null", "alternative", "statistic", "p-value"), rows)
