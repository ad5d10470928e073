"""Press a clamped block of silicone, in scikit-fem. It needs no Firedrake."""

import numpy as np
import skfem

import feml_zoo

basis = skfem.Basis(
    skfem.MeshTet().refined(1), skfem.ElementVector(skfem.ElementTetP2()), intorder=2
)
body = feml_zoo.hosts.skfem.Body(feml_zoo.load("meunier_silicone"), basis)
top = basis.get_dofs(lambda x: x[2] == 1).all("u^3")
held, u = np.append(basis.get_dofs(lambda x: x[2] == 0).all(), top), basis.zeros()
for travel in np.linspace(0.02, 0.1, 5):
    reactions = body.solve(u, held, -travel * np.isin(held, top))
print(f"{-reactions[top].sum():.4f} N")
