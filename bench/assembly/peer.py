"""Meshes a quarter of a pipe with Gmsh in each kind of cell, and solves on it with scikit-fem.

Writes the meshes and cases.json into the folder that it is given: for each case, a model and its nodal field.
"""

import json
import sys
from pathlib import Path

import gmsh
import meshio
import numpy as np
import skfem as fem
from skfem.helpers import ddot, dot, grad, sym_grad, trace
from skfem.io import from_meshio

KINDS = {
    "triangle": (2, 1, False, fem.ElementTriP1),
    "triangle6": (2, 2, False, fem.ElementTriP2),
    "quadrilateral": (2, 1, True, fem.ElementQuad1),
    "tetrahedron": (3, 1, False, fem.ElementTetP1),
    "tetrahedron10": (3, 2, False, fem.ElementTetP2),
    "hexahedron": (3, 1, True, fem.ElementHex1),
}
TENSOR = np.array([[2, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 3]])


def write_mesh(path, dimension, order, recombine):
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    geo = gmsh.model.geo
    centre, a, b, c, d = (geo.addPoint(x, y, 0, 0.25) for x, y in [(0, 0), (1, 0), (2, 0), (0, 2), (0, 1)])
    sides = [geo.addLine(a, b), geo.addCircleArc(b, centre, c), geo.addLine(c, d), geo.addCircleArc(d, centre, a)]
    body = geo.addPlaneSurface([geo.addCurveLoop(sides)])
    if recombine:
        geo.mesh.setRecombine(2, body)
        geo.mesh.setTransfiniteSurface(body)
        for side in sides:
            geo.mesh.setTransfiniteCurve(side, 9, "Progression", 1.05)
    if dimension == 3:
        _, body, *sides = (tag for _, tag in geo.extrude([(2, body)], 0, 0, 0.6, [3] if recombine else [], [], recombine))
    geo.synchronize()
    gmsh.model.addPhysicalGroup(dimension, [body], name="body")
    for name, side in zip(["floor", "outside", "wall", "bore"], sides):
        gmsh.model.addPhysicalGroup(dimension - 1, [side], name=name)
    gmsh.option.setNumber("Mesh.SecondOrderLinear", 1)
    gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(order)
    gmsh.write(str(path))
    gmsh.finalize()


def read_mesh(path):
    """Second-order cells have straight sides here, so their corners describe them."""
    mesh = from_meshio(meshio.read(path, "gmsh"), ignore_orientation=True)
    linear = {"MeshTri2": fem.MeshTri, "MeshTet2": fem.MeshTet}.get(type(mesh).__name__)
    if linear:
        mesh = linear(mesh.p[:, : mesh.t.max() + 1], mesh.t)
    radius = np.hypot(*mesh.p[:2])
    on = lambda nodes: np.nonzero(nodes[mesh.facets].all(axis=0) & (mesh.f2t[1] < 0))[0]
    marks = {"floor": mesh.p[1] < 1e-9, "outside": radius > 2 - 1e-6, "bore": radius < 1 + 1e-6}
    return mesh.with_boundaries({name: on(nodes) for name, nodes in marks.items()})


def bases(mesh, element):
    return [fem.Basis(mesh, element, intorder=5)] + [
        fem.FacetBasis(mesh, element, facets=name, intorder=5) for name in ["outside", "bore"]
    ]


def heat(mesh, element, axisymmetric):
    n = mesh.dim()
    k, flow = TENSOR[:n, :n], np.array([0, 0.5, 0])[:n]
    body, outside, bore = bases(mesh, element)
    turn = lambda w: w.x[0] if axisymmetric else 1

    @fem.BilinearForm
    def transport(u, v, w):
        conduction = np.einsum("ij,i...,j...", k, grad(u), grad(v))
        return (conduction + 6 * np.einsum("i,i...", flow, grad(u)) * v) * turn(w)

    film = fem.BilinearForm(lambda u, v, w: 4 * u * v * turn(w)).assemble(outside)
    source = lambda basis, q: fem.LinearForm(lambda v, w: q(w.x) * v * turn(w)).assemble(basis)
    load = source(body, lambda x: 30 * x[0]) + source(outside, lambda x: 4 * 290) + source(bore, lambda x: 50)
    held = 300 + 5 * body.doflocs[0]
    field = fem.solve(*fem.condense(transport.assemble(body) + film, load, x=held, D=body.get_dofs("floor")))
    material = {"conductivity": k.tolist(), "density": 2, "heat_capacity": 3, "velocity": flow.tolist()}
    model = {
        "physics": "heat",
        "regions": {"body": {**material, "source": "30 * x"}},
        "boundaries": {
            "floor": {"temperature": "300 + 5 * x"},
            "outside": {"convection": 4, "ambient": 290},
            "bore": {"flux": 50},
        },
        "outputs": {"t": {"mean": "body"}},
    }
    return model, body.doflocs.T, field[:, None]


def elasticity(mesh, element):
    n = mesh.dim()
    body, outside, bore = bases(mesh, fem.ElementVector(element))
    lam, mu = 1e3 * 0.3 / (1.3 * 0.4), 1e3 / 2.6

    @fem.BilinearForm
    def hooke(u, v, _):
        return lam * trace(sym_grad(u)) * trace(sym_grad(v)) + 2 * mu * ddot(sym_grad(u), sym_grad(v))

    load = (
        fem.LinearForm(lambda v, _: -2 * v[1]).assemble(body)
        + fem.LinearForm(lambda v, _: 3 * v[0]).assemble(outside)
        + fem.LinearForm(lambda v, w: -7 * dot(w.n, v)).assemble(bore)
    )
    field = fem.solve(*fem.condense(hooke.assemble(body), load, D=body.get_dofs("floor")))
    model = {
        "physics": "elasticity",
        "mesh": {"plane": "strain"} if n == 2 else {},
        "regions": {"body": {"youngs_modulus": 1e3, "poisson_ratio": 0.3, "body_force": [0, -2, 0][:n]}},
        "boundaries": {"floor": {"displacement": 0}, "outside": {"traction": [3, 0, 0][:n]}, "bore": {"pressure": 7}},
        "outputs": {"u": {"displacement": "x", "mean": "body"}},
    }
    return model, body.doflocs.T[::n], field.reshape(-1, n)


def main(folder):
    cases = []
    for kind, (dimension, order, recombine, element) in KINDS.items():
        path = folder / f"{kind}.msh"
        write_mesh(path, dimension, order, recombine)
        mesh = read_mesh(path)
        problems = {"heat": heat(mesh, element(), False), "elasticity": elasticity(mesh, element())}
        if dimension == 2:
            problems["axisymmetric heat"] = heat(mesh, element(), True)
        for problem, (model, nodes, field) in problems.items():
            place = {"file": path.name, "axisymmetric": problem.startswith("axi"), **model.get("mesh", {})}
            model = {**model, "name": kind, "mesh": place}
            cases.append({"problem": problem, "model": model, "nodes": nodes.tolist(), "field": field.tolist()})
    (folder / "cases.json").write_text(json.dumps(cases))


main(Path(sys.argv[1]))
