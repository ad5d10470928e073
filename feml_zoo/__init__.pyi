# The public names. Type checkers read this file, and so does __init__.py, to import on first use.
# ruff: noqa: F401
from feml_zoo.checkpoints.loading import load
from feml_zoo.checkpoints.onnx_import import from_onnx
from feml_zoo.checkpoints.sources import list_models
from feml_zoo.data.tables import read_table
from feml_zoo.distillation.distill import distill
from feml_zoo.errors import (
    CheckpointError,
    ConvergenceError,
    EnvelopeError,
    EnvelopeWarning,
    HubError,
    InputError,
    MissingExtraError,
    ModelNotFoundError,
    ZooError,
    ZooWarning,
)
from feml_zoo.experiments.envelopes import tested_by as tested_by
from feml_zoo.experiments.frequencies import SweepTest
from feml_zoo.experiments.heat import HeatTest, Surface
from feml_zoo.experiments.homogeneous import HomogeneousTest
from feml_zoo.experiments.mechanical import MechanicalTest
from feml_zoo.experiments.misfits import field_misfit, point_misfit, reaction_misfit
from feml_zoo.experiments.observations import Curve, Forces, PointValues
from feml_zoo.experiments.probes import Probes
from feml_zoo.experiments.simulation import Simulation
from feml_zoo.exports.export import export
from feml_zoo.kernels.functions import exp, log, maximum, minimum, sqrt, tanh, where
from feml_zoo.kernels.roots import derivative, root
from feml_zoo.kernels.spectra import principal_values, tensor_exp, tensor_log, tensor_sqrt
from feml_zoo.kernels.tensors import (
    I,
    Tensor,
    cofactor,
    det,
    dev,
    inner,
    inverse,
    moduli,
    sym,
    trace,
    von_mises,
)
from feml_zoo.materials.anisotropy import FiniteStrainHill, Hill, HillSurface
from feml_zoo.materials.creep import Creep, FiniteStrainCreep
from feml_zoo.materials.cyclic import BackStresses, Cyclic, FiniteStrainCyclic
from feml_zoo.materials.damage import NonlocalDamage, with_damage
from feml_zoo.materials.data_sheets import DataSheet
from feml_zoo.materials.elasticity import Elastic
from feml_zoo.materials.finite_strain import FiniteStrain
from feml_zoo.materials.flow import Plasticity
from feml_zoo.materials.hyperelasticity import Hyperelastic, StoredEnergy
from feml_zoo.materials.material import Material
from feml_zoo.materials.plasticity import Ductile, Elastoplastic, FiniteStrainPlastic
from feml_zoo.materials.point import Point
from feml_zoo.materials.scales import Scales
from feml_zoo.materials.slots import Slot
from feml_zoo.materials.state import Accumulated, Inelastic, Nonlocal, Scalar, Symmetric
from feml_zoo.materials.surfaces import YieldSurface
from feml_zoo.materials.tested import Tested as Tested
from feml_zoo.materials.thermal import FiniteStrainThermoplastic, Heat, RateEffect, Thermoplastic
from feml_zoo.materials.viscoelasticity import Prony, Viscoelastic, ViscoHyperelastic, prony
from feml_zoo.meshes.reading import read_mesh
from feml_zoo.meshes.specimens import specimen
from feml_zoo.operators.architectures import Hazard, Monotone, Perceptron
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.products import Products
from feml_zoo.operators.record import Data, Quantity, Section
from feml_zoo.operators.record import Density as Density
from feml_zoo.operators.tables import table
from feml_zoo.operators.verdict import Verdict
from feml_zoo.recipes.running import train_recipe
from feml_zoo.recipes.scoring import score
from feml_zoo.site.building import build_site
from feml_zoo.solids.loads import follower_pressure
from feml_zoo.solids.pictures import draw_cells
from feml_zoo.solids.restart import load_state, save_state
from feml_zoo.solids.rigid import rigid_body_modes
from feml_zoo.solids.solvers import solver_preset
from feml_zoo.solids.stepping import LoadStepper
from feml_zoo.training.in_jax import JaxTrainable
from feml_zoo.training.losses import loss, taylor_test
from feml_zoo.training.parameter import Parameter
from feml_zoo.training.points import fit_points
from feml_zoo.training.train import train
from feml_zoo.training.trainable import Trainable
from feml_zoo.version import __version__
from feml_zoo.zoo.sharing import pull, push
from feml_zoo.zoo.verification import verify

__all__ = [
    "Accumulated",
    "BackStresses",
    "CheckpointError",
    "ConvergenceError",
    "Creep",
    "Curve",
    "Cyclic",
    "Data",
    "Ductile",
    "Elastic",
    "Elastoplastic",
    "EnvelopeError",
    "EnvelopeWarning",
    "FiniteStrain",
    "FiniteStrainCreep",
    "FiniteStrainCyclic",
    "FiniteStrainHill",
    "FiniteStrainPlastic",
    "FiniteStrainThermoplastic",
    "Forces",
    "Hazard",
    "Heat",
    "HeatTest",
    "Hill",
    "HillSurface",
    "HomogeneousTest",
    "HubError",
    "Hyperelastic",
    "I",
    "Inelastic",
    "InputError",
    "JaxTrainable",
    "LoadStepper",
    "Material",
    "MechanicalTest",
    "MissingExtraError",
    "ModelNotFoundError",
    "Monotone",
    "Multivariate",
    "Nonlocal",
    "NonlocalDamage",
    "Operator",
    "Parameter",
    "Perceptron",
    "Plasticity",
    "Point",
    "PointValues",
    "Probes",
    "Products",
    "Quantity",
    "RateEffect",
    "Scalar",
    "Scales",
    "Section",
    "Simulation",
    "Slot",
    "StoredEnergy",
    "Surface",
    "Symmetric",
    "Tensor",
    "Thermoplastic",
    "Trainable",
    "Verdict",
    "Prony",
    "DataSheet",
    "SweepTest",
    "ViscoHyperelastic",
    "Viscoelastic",
    "YieldSurface",
    "ZooError",
    "ZooWarning",
    "__version__",
    "build_site",
    "cofactor",
    "derivative",
    "det",
    "dev",
    "distill",
    "draw_cells",
    "exp",
    "export",
    "field_misfit",
    "fit_points",
    "follower_pressure",
    "from_onnx",
    "inner",
    "inverse",
    "list_models",
    "load",
    "load_state",
    "log",
    "loss",
    "maximum",
    "minimum",
    "moduli",
    "point_misfit",
    "principal_values",
    "prony",
    "pull",
    "push",
    "reaction_misfit",
    "read_mesh",
    "read_table",
    "rigid_body_modes",
    "root",
    "save_state",
    "solver_preset",
    "specimen",
    "sqrt",
    "sym",
    "table",
    "tanh",
    "taylor_test",
    "tensor_exp",
    "tensor_log",
    "tensor_sqrt",
    "trace",
    "train",
    "train_recipe",
    "score",
    "verify",
    "von_mises",
    "where",
    "with_damage",
]
