// Half of a round bar with one circular notch, for axisymmetry: x is the radius, and y runs along
// from the notch to the end of the gauge. The arc must meet the bar's side within a quarter turn.
DefineConstant[diameter = 8];
DefineConstant[root_diameter = 5];
DefineConstant[notch_radius = 3];
DefineConstant[length = 20];

root = root_diameter / 2; outer = diameter / 2;
half = Sqrt(notch_radius^2 - (root + notch_radius - outer)^2);
Point(1) = {0, 0, 0}; Point(2) = {root, 0, 0}; Point(3) = {root + notch_radius, 0, 0};
Point(4) = {outer, half, 0}; Point(5) = {outer, length / 2, 0}; Point(6) = {0, length / 2, 0};
Point(7) = {0, half + outer / 4, 0};
Line(1) = {1, 2}; Circle(2) = {2, 3, 4}; Line(3) = {4, 5}; Line(4) = {5, 6}; Line(5) = {6, 7};
Line(6) = {1, 7}; Line(7) = {7, 4};
Curve Loop(1) = {1, 2, -7, -6}; Plane Surface(1) = {1};
Curve Loop(2) = {7, 3, 4, 5}; Plane Surface(2) = {2};
Transfinite Curve{1, 4, 7} = 13; Transfinite Curve{2, 6} = 25 Using Progression 1.05;
Transfinite Curve{3, 5} = 7; Transfinite Surface{1, 2}; Recombine Surface{1, 2};

Physical Curve("middle", 1) = {1}; Physical Curve("grip", 2) = {4};
Physical Curve("axis", 3) = {5, 6}; Physical Surface("body", 4) = {1, 2};
