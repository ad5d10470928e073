"""The plan of each kind of recipe. Only those on a mesh import Firedrake."""

from feml_zoo.recipes.planning.plan import Override, Plan
from feml_zoo.recipes.planning.points import plan_at_a_point
from feml_zoo.recipes.reading.whole import Reading


def planned(reading: Reading, override: Override | None = None) -> Plan:
    if reading.heated:
        from feml_zoo.recipes.planning.thermal import plan_of_heating

        return plan_of_heating(reading, reading.heated, override)
    if reading.shape.is_point:
        return plan_at_a_point(reading, override)
    from feml_zoo.recipes.planning.mechanical import plan_on_a_mesh

    return plan_on_a_mesh(reading, override)
