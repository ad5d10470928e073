"""Materials and operators on Firedrake meshes."""
