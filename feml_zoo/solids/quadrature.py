"""Keeping a solid's quadrature rule out of the other integrals of a form.

In a form that holds a field at the quadrature points, Firedrake gives that field's rule to every
cell integral that states no degree. A mass matrix then comes out singular. So a form that is made
with ``solid.dx`` gives each such integral, as it is added, the degree that it would have alone.
"""

import ufl
from tsfc.ufl_utils import compute_form_data
from ufl.algorithms import extract_coefficients

from feml_zoo.arrays import Expr
from feml_zoo.errors import InputError


def _with_own_degree(integral: Expr) -> Expr:
    stated = {"quadrature_degree", "quadrature_rule"} & set(integral.metadata())
    if integral.integral_type() != "cell":
        fields = extract_coefficients(integral.integrand())
        if any(field.ufl_element().family() == "Quadrature" for field in fields):
            raise InputError(
                "A solid's stress is known only at the quadrature points of its cells, so it "
                'cannot stand in an integral over facets. Use solid.average("stress") there, or '
                "take a force from the stepper's reactions."
            )
        return integral
    if stated:
        return integral
    form = ufl.Form([integral])
    if any(f.ufl_element().family() == "Quadrature" for f in form.coefficients()):
        return integral
    parts = [part for data in compute_form_data(form).integral_data for part in data.integrals]
    if not parts:
        return integral
    degree = parts[0].metadata()["estimated_polynomial_degree"]
    return integral.reconstruct(metadata=integral.metadata() | {"quadrature_degree": degree})


class SolidForm(ufl.Form):
    __slots__ = ()
    __hash__ = ufl.Form.__hash__

    @staticmethod
    def of(form: Expr) -> Expr:
        if not isinstance(form, ufl.Form):
            return form
        return SolidForm([_with_own_degree(integral) for integral in form.integrals()])

    def __add__(self, other: Expr) -> Expr:
        return self.of(super().__add__(other))

    __radd__ = __add__

    def __neg__(self) -> Expr:
        return self.of(super().__neg__())

    def __rmul__(self, factor: Expr) -> Expr:
        return self.of(super().__rmul__(factor))

    def equals(self, other: Expr) -> bool:
        return isinstance(other, ufl.Form) and self.integrals() == other.integrals()


class SolidMeasure(ufl.Measure):
    __slots__ = ()

    def __rmul__(self, integrand: Expr) -> Expr:
        return SolidForm.of(super().__rmul__(integrand))
