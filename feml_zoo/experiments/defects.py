"""A coarse experiment that is made to agree with a finer one, so that training stays cheap."""

from feml_zoo.arrays import Array
from feml_zoo.experiments.experiment import Curves, Experiment, Run
from feml_zoo.operators.learned import Learner


class DefectCorrected(Experiment):
    """The residual of ``coarse``, plus the ``defect`` by which that of ``finer`` differed from it.

    The defect changes with the laws only to second order, and the next refinement takes that in.
    """

    is_discretised = True
    coarse: Experiment
    defect: Array

    def __init__(self, coarse: Experiment, finer: Experiment, defect: Array) -> None:
        if isinstance(coarse, DefectCorrected):
            defect, coarse = coarse.defect + defect, coarse.coarse
        self.coarse, self.finer, self.defect = coarse, finer, defect
        self.all_laws, self.unknowns = coarse.all_laws, finer.unknowns

    @property
    def laws(self) -> list[Learner]:
        return self.coarse.laws

    def run(self, curves: Curves | None = None, near: Run | None = None) -> Run:
        run = self.coarse.run(curves, near)
        run.residual = run.residual + self.defect
        run.squares = float(run.residual @ run.residual)
        return run

    def refined(self) -> Experiment:
        return self.finer.refined()
