// A rectangle of right triangles, with its lower left corner at the origin.
DefineConstant[width = 0.05];
DefineConstant[height = 0.1];
DefineConstant[cells = 6];  // along each side

Point(1) = {0, 0, 0}; Point(2) = {width, 0, 0};
Point(3) = {width, height, 0}; Point(4) = {0, height, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Transfinite Curve{1:4} = cells + 1; Transfinite Surface{1};

Physical Curve("bottom", 1) = {1}; Physical Curve("top", 2) = {3};
Physical Curve("left", 3) = {4}; Physical Curve("right", 4) = {2};
Physical Surface("body", 5) = {1};
