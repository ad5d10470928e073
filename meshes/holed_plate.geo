// A rectangular plate with a round hole at the origin.
SetFactory("OpenCASCADE");
DefineConstant[width = 20];
DefineConstant[height = 50];
DefineConstant[hole = 6];     // its diameter
DefineConstant[cell = 0.6];   // beside the hole

x = width / 2; y = height / 2; e = 1e-4 * width;
Rectangle(1) = {-x, -y, 0, width, height}; Disk(2) = {0, 0, 0, hole / 2};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};

Physical Curve("bottom", 1) = Curve In BoundingBox{-width, -height, -e, width, -y + e, e};
Physical Curve("top", 2) = Curve In BoundingBox{-width, y - e, -e, width, height, e};
Physical Curve("hole", 3) = Curve In BoundingBox{-x + e, -y + e, -e, x - e, y - e, e};
Physical Surface("body", 4) = {3};

Field[1] = Box;
Field[1].XMin = -x; Field[1].XMax = x; Field[1].YMin = -hole / 2; Field[1].YMax = hole / 2;
Field[1].ZMin = -1; Field[1].ZMax = 1;
Field[1].VIn = cell; Field[1].VOut = 5 * cell; Field[1].Thickness = width / 2;
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
