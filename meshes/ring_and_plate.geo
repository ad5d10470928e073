// A ring that carries a square plate over its hole. The plate's top is rough. Metres.
SetFactory("OpenCASCADE");
DefineConstant[diameter = 0.1];
DefineConstant[hole = 0.05];
DefineConstant[ring_thickness = 0.004];
DefineConstant[side = 0.05];
DefineConstant[plate_thickness = 0.003];  // its mean
DefineConstant[roughness = 0.0005];       // the amplitude of its waves
DefineConstant[source_edge = 0.02];       // the ring's free surface is heated for x <= -this
DefineConstant[cell = 0.0017];            // in the plate; the ring's are twice as large

d = diameter; t = ring_thickness; s = side / 2; e = 1e-5;
Cylinder(1) = {0, 0, -t, 0, 0, t, d / 2}; Cylinder(2) = {0, 0, -t, 0, 0, t, hole / 2};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Box(4) = {-d, -d, -2 * t, d - source_edge, 2 * d, 4 * t};
BooleanIntersection(5) = {Volume{3};}{Volume{4};};
BooleanDifference(6) = {Volume{3}; Delete;}{Volume{4}; Delete;};

// The plate is lofted through wavy sections. It is a hair wider than the hole, so that its edges
// do not touch the hole's rim in single points.
s = s * 1.02; n = 13;
For j In {0:n - 1}
  y = s * (2 * j / (n - 1) - 1); p = newp; c = newc;
  For i In {0:n - 1}
    x = s * (2 * i / (n - 1) - 1);
    z = plate_thickness + roughness * (Sin(7 * x / s) * Cos(5 * y / s) + Sin(4 * (x + 2 * y) / s));
    Point(p + i) = {x, y, z};
  EndFor
  Point(p + n) = {s, y, 0}; Point(p + n + 1) = {-s, y, 0};
  Spline(c) = {p:p + n - 1};
  Line(c + 1) = {p + n - 1, p + n}; Line(c + 2) = {p + n, p + n + 1}; Line(c + 3) = {p + n + 1, p};
  sections[j] = newcl; Curve Loop(sections[j]) = {c:c + 3};
EndFor
ThruSections(21) = {sections[]};
BooleanFragments{Volume{5, 6, 21}; Delete;}{}

ring() = Volume In BoundingBox{-d, -d, -d, d, d, e};
plate() = Volume{:}; plate() -= ring();
free() = Abs(CombinedBoundary{Volume{:};});
left() = Surface In BoundingBox{-d, -d, -d, -source_edge + e, d, e};
inner() = left(); inner() -= free(); left() -= inner();
Physical Surface("source", 1) = left();
Physical Volume("ring", 2) = ring(); Physical Volume("plate", 3) = plate();

Field[1] = Box;
Field[1].XMin = -s; Field[1].XMax = s; Field[1].YMin = -s; Field[1].YMax = s;
Field[1].ZMin = 0; Field[1].ZMax = d; Field[1].Thickness = s / 2;
Field[1].VIn = cell; Field[1].VOut = 2 * cell;
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
