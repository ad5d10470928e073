"""A trainable law inside a user's forms: its cubics as a field that pyadjoint can control."""

import firedrake as fd
import numpy as np
import ufl
from pyadjoint import Tape, stop_annotating

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import InputError
from feml_zoo.operators.learned import Learner, Unfrozen
from feml_zoo.operators.piecewise import Piecewise
from feml_zoo.solids.fields import extremes, joint_points


def write_rows(law: Learner, curve: Piecewise) -> None:
    for field in law.fields.values():
        field.dat.data_wo[...] = curve.rows.ravel()


def rows_on_mesh(law: Learner, mesh: fd.MeshGeometry) -> fd.Function:
    mesh, curve = mesh.unique(), law.in_use or law.curve
    if (field := law.fields.get(id(mesh))) is None:
        # A vector of Real cannot be a control, so every cell holds a copy of the rows.
        with stop_annotating():
            field = fd.Function(fd.VectorFunctionSpace(mesh, "DG", 0, dim=curve.rows.size))
        law.fields[id(mesh)] = field
    write_rows(law, curve)
    return field


def curve_on_mesh(law: Learner, expression: Expr, mesh: Expr = None) -> Piecewise:
    if expression.ufl_shape:
        raise InputError(f"A law takes a scalar, not a field of shape {expression.ufl_shape}.")
    if mesh is None and (mesh := ufl.domain.extract_unique_domain(expression)) is None:
        raise InputError("This expression is on no mesh. Call the law as law(x, mesh=mesh).")
    field, curve = rows_on_mesh(law, mesh), law.in_use or law.curve
    rows = np.empty(curve.rows.shape, dtype=object)
    for i in range(rows.size):
        rows.flat[i] = field[i]
    rows[[0, -1], 2:] = 0.0
    return Piecewise(curve.knots, rows)


def _regions(form: Expr, result: Expr) -> list[Expr]:
    """The measures on which a form holds this expression, or [None] if it is not an integral."""

    def holds(expression: Expr) -> bool:
        nodes = ufl.corealg.traversal.unique_pre_traversal(expression)
        return any(hash(node) == hash(result) for node in nodes)

    if isinstance(form, ufl.Form):
        return [
            None
            if part.integral_type().startswith("interior")
            else ufl.Measure(part.integral_type(), part.ufl_domain(), part.subdomain_id())
            for part in form.integrals()
            if holds(part.integrand())
        ]
    operands = getattr(form, "ufl_operands", ())
    return [None] if any(isinstance(x, ufl.core.expr.Expr) and holds(x) for x in operands) else []


def inputs_on_tape(law: Unfrozen, uses: list[tuple[Expr, Expr]], tape: Tape) -> list[Array]:
    """The extremes of a law's arguments in every taped operation, where the law was used."""
    found = []
    for block in tape.get_blocks():
        # A solve's own result takes the place of its first guess.
        variables = [*block.get_dependencies(), *block.get_outputs()]
        forms = [getattr(block, name, None) for name in ("lhs", "rhs", "form")]
        if not hasattr(block, "lhs"):
            variables = block.get_dependencies()
        saved = {v.output: v.saved_output for v in variables if isinstance(v.output, fd.Function)}
        for argument, result in uses:
            for region in (region for form in forms for region in _regions(form, result)):
                if isinstance(argument, tuple):
                    found.append(
                        joint_points(law, [ufl.replace(x, saved) for x in argument], region)
                    )
                else:
                    found.append(
                        np.reshape(extremes(ufl.replace(argument, saved), region), (-1, 1))
                    )
    return found
