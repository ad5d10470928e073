// A rod along z with a stadium-shaped slot through it at mid-length. Metres.
SetFactory("OpenCASCADE");
DefineConstant[length = 0.6];
DefineConstant[diameter = 0.2];
DefineConstant[slot_width = 0.15];   // across the axis
DefineConstant[slot_height = 0.05];  // along the axis
DefineConstant[cell = 0.035];        // far from the slot
DefineConstant[refinement = 3];      // how much finer the cells are at the slot

r = slot_height / 2; c = slot_width / 2 - r; e = 1e-4 * length;
Cylinder(1) = {0, 0, -length / 2, 0, 0, length, diameter / 2};
Box(2) = {-c, -diameter, -r, 2 * c, 2 * diameter, 2 * r};
Cylinder(3) = {-c, -diameter, 0, 0, 2 * diameter, 0, r};
Cylinder(4) = {c, -diameter, 0, 0, 2 * diameter, 0, r};
BooleanDifference(5) = {Volume{1}; Delete;}{Volume{2, 3, 4}; Delete;};

d = diameter;
Physical Surface("bottom", 1) = Surface In BoundingBox{-d, -d, -length, d, d, -length / 2 + e};
Physical Surface("top", 2) = Surface In BoundingBox{-d, -d, length / 2 - e, d, d, length};
Physical Volume("body", 3) = {5};

Field[1] = Box;
Field[1].XMin = -d; Field[1].XMax = d; Field[1].YMin = -d; Field[1].YMax = d;
Field[1].ZMin = -r; Field[1].ZMax = r; Field[1].Thickness = d / 2;
Field[1].VIn = cell / refinement; Field[1].VOut = cell;
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
